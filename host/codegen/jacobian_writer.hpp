// Writes the members of the model struct that set matrices: for Rosenbrock's method, for R0 and for
// equilibria.
#pragma once

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/members.hpp"

namespace episweep {

/// Each writes nothing if the problem has no use for it.
void write_jacobian(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members);
void write_next_generation(const System& system, ExpressionWriter& expressions, Members& members);
void write_resting(const LoweredProblem& lowered, ExpressionWriter& expressions, Members& members);

}  // namespace episweep
