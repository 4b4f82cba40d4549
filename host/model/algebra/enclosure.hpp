// Interval arithmetic in the graph, for a kernel to carry out.
#pragma once

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// For each root, a node that it does not pass at any time from the leaf `time` to the leaf
/// `until`, while all else stands still. It is NaN or infinite where no bound is known, and closes
/// in on the root as the window shrinks.
NodeIds upper_bounds_in_window(Graph& graph, const NodeIds& roots);

}  // namespace episweep
