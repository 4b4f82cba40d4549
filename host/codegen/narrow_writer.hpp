// Writes the float32 half of mixed precision. kernels/methods/mixed_expansion.hpp explains it.
#pragma once

#include "host/codegen/members.hpp"
#include "host/codegen/recurrences.hpp"

namespace episweep {

/// Adds the members that the model contract lists under mixed precision. Terms of the states up to
/// `wide_order` come from the float64 recurrences.
void write_narrow_series(const Graph& graph, const Recurrences& recurrences, int wide_order,
                         ExpressionWriter& expressions, Members& members);

}  // namespace episweep
