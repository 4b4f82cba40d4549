// Finds the sums in a graph, which holds them as chains of additions.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

struct Summand {
  NodeId node;
  bool negative;
};

/// The terms of each sum among `nodes`, by its last addition. A part of a sum that has no other use
/// belongs to it, and is not listed. `nodes` are what the roots need, up to those that are given.
std::map<NodeId, std::vector<Summand>> sums_among(const Graph& graph, const NodeIds& roots,
                                                  const NodeIds& nodes,
                                                  const std::function<bool(NodeId)>& is_given);

}  // namespace episweep
