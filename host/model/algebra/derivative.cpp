#include "host/model/algebra/derivative.hpp"

#include <numeric>
#include <stdexcept>

#include "host/model/algebra/functions.hpp"

namespace episweep {
namespace {

NodeId chain_rule(Graph& graph, NodeId id, NodeId da, NodeId db) {
  const Node node = graph[id];
  if (const auto& function = operation(node.op).function) {
    return graph.multiply(function->slope(graph, node.a, id), da);
  }
  switch (node.op) {
    case Op::negate:
      return graph.negate(da);
    case Op::not_below_zero:
      return da;
    case Op::add:
    case Op::subtract:
      return graph.make(node.op, da, db);
    case Op::multiply: {
      const NodeId first = graph.multiply(da, node.b);
      return graph.add(first, graph.multiply(node.a, db));
    }
    case Op::divide:
      return graph.divide(graph.subtract(da, graph.multiply(id, db)), node.b);
    case Op::floor:
    case Op::positive:
      return graph.constant(0);
    case Op::minimum:
    case Op::maximum:
      return chosen(graph, takes_second(graph, node), db, da);
    case Op::or_default:
      return chosen(graph, is_number(graph, node.a), da, db);
    case Op::gate:
      return graph.make(Op::gate, node.a, db);
    case Op::power: {
      const NodeId lowered =
          graph.make(Op::power, node.a, graph.subtract(node.b, graph.constant(1)));
      const NodeId by_base = graph.multiply(graph.multiply(node.b, lowered), da);
      const NodeId by_exponent = graph.multiply(id, graph.make(Op::log, node.a));
      return graph.add(by_base, graph.multiply(db, by_exponent));
    }
    default:
      throw std::logic_error("an operation has no derivative");
  }
}

template <class OfLeaf>
NodeIds changes_along(Graph& graph, const NodeIds& order, const NodeIds& roots,
                      const OfLeaf& of_leaf) {
  const NodeId zero = graph.constant(0);
  NodeIds slopes(order.empty() ? 0 : order.back() + 1, zero);
  for (const NodeId id : order) {
    const Node node = graph[id];
    if (operand_count(node.op) == 0) {
      slopes[id] = of_leaf(id);
    } else if (node.op != Op::magnitude && (slopes[node.a] != zero || slopes[node.b] != zero)) {
      slopes[id] = chain_rule(graph, id, slopes[node.a], slopes[node.b]);
    }
  }
  NodeIds result;
  for (const NodeId root : roots) {
    result.push_back(slopes[root]);
  }
  return result;
}

NodeIds derivatives_along(Graph& graph, const NodeIds& order, const NodeIds& roots, NodeId leaf) {
  const NodeId zero = graph.constant(0);
  const NodeId one = graph.constant(1);
  return changes_along(graph, order, roots, [&](NodeId id) { return id == leaf ? one : zero; });
}

}  // namespace

NodeIds derivatives(Graph& graph, const NodeIds& roots, NodeId leaf) {
  return derivatives_along(graph, graph.needed_by(roots), roots, leaf);
}

NodeIds changes_with(Graph& graph, const NodeIds& roots,
                     const std::function<NodeId(NodeId)>& of_leaf) {
  return changes_along(graph, graph.needed_by(roots), roots, of_leaf);
}

NodeIds jacobian(Graph& graph, const NodeIds& roots, const std::vector<std::size_t>& states) {
  const NodeIds order = graph.needed_by(roots);
  NodeIds matrix(roots.size() * states.size());
  for (std::size_t j = 0; j < states.size(); ++j) {
    const NodeIds column = derivatives_along(graph, order, roots, graph.leaf(Op::state, states[j]));
    for (std::size_t i = 0; i < roots.size(); ++i) {
      matrix[i * states.size() + j] = column[i];
    }
  }
  return matrix;
}

std::vector<std::size_t> first_indices(std::size_t count) {
  std::vector<std::size_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace episweep
