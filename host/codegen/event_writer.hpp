// Writes the members of the model struct that kernels/events/ asks for.
#pragma once

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/members.hpp"
#include "host/model/model.hpp"
#include "host/problem/system.hpp"

namespace episweep {

/// They work from the inputs and held values, as the row constants are stale while those change.
void write_events(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members);

}  // namespace episweep
