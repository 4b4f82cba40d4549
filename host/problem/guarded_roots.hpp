// Keeps a root's guard in force while the guard's switch is held.
#pragma once

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// In sqrt(max(x, 0)) or if(x > 0, sqrt(x), 0), a step looks a little past x = 0 before the switch
/// turns. The nodes come back with such an argument kept from going below zero there.
NodeIds with_guarded_roots(Graph& graph, const NodeIds& roots);

}  // namespace episweep
