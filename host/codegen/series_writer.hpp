// Writes the members of the model struct that MS-DTM asks for.
#pragma once

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/members.hpp"

namespace episweep {

void write_series(const LoweredProblem& lowered, const KernelPlan& plan,
                  ExpressionWriter& expressions, Members& members);

/// A statement that visits a pack of shapes, whose arguments are at `place`.
std::string shape_visit(const LoweredProblem& lowered, const Items& shapes,
                        const std::string& place, Loop& loop, Constants& constants);

}  // namespace episweep
