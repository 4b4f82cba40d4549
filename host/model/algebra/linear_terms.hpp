// An expression as a sum of numbers times other nodes, to recognise it under any spelling.
#pragma once

#include <map>

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// The weight of each node that is no sum or multiple. A constant is a multiple of the node for 1.
using LinearTerms = std::map<NodeId, double>;

LinearTerms linear_terms(Graph& graph, NodeId root);

/// The number that `a` is times `b`, to rounding; 0 if there is none.
double ratio_of(const LinearTerms& a, const LinearTerms& b);

}  // namespace episweep
