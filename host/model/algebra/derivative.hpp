// Symbolic differentiation of the graph.
#pragma once

#include <cstddef>
#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// The derivative of each root by a leaf, such as a state or the time.
NodeIds derivatives(Graph& graph, const NodeIds& roots, NodeId leaf);

/// How much each root changes, to first order, if each leaf changes by what `of_leaf` gives for it.
NodeIds changes_with(Graph& graph, const NodeIds& roots,
                     const std::function<NodeId(NodeId)>& of_leaf);

/// The derivatives by some states, as [root][state].
NodeIds jacobian(Graph& graph, const NodeIds& roots, const std::vector<std::size_t>& states);

/// 0, 1, ... count - 1
std::vector<std::size_t> first_indices(std::size_t count);

}  // namespace episweep
