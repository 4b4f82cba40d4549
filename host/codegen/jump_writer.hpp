// Writes the members of a model that a random method needs.
#pragma once

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/lowered_problem.hpp"
#include "host/codegen/members.hpp"

namespace episweep {

void write_jumps(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members);

}  // namespace episweep
