// Writes the members that a model with tangents has.
#pragma once

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/members.hpp"

namespace episweep {

void write_tangents(const System& system, ExpressionWriter& expressions, Members& members);

}  // namespace episweep
