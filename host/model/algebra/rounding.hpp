// Estimates of the rounding error in an expression.
#pragma once

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// For each root, the size of the terms that make it up, however they cancel. Its rounding error is
/// a few units in the last place of that.
NodeIds sizes_of_terms(Graph& graph, const NodeIds& roots);

/// The same with each sine and cosine as 1, however large its angle: what a tolerance is a share
/// of.
NodeIds scales_of(Graph& graph, const NodeIds& roots);

}  // namespace episweep
