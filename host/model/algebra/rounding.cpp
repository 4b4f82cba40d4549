#include "host/model/algebra/rounding.hpp"

namespace episweep {
namespace {

/// `a` and `b` are the sizes of the operands.
NodeId size_of(Graph& graph, NodeId id, NodeId a, NodeId b, bool with_arguments) {
  const Node node = graph[id];
  const auto magnitude = [&](NodeId x) { return graph.make(Op::magnitude, x); };
  switch (node.op) {
    case Op::negate:
    case Op::not_below_zero:
      return a;
    case Op::add:
    case Op::subtract:
      return graph.add(a, b);
    case Op::multiply:
      return graph.multiply(a, b);
    case Op::divide:
      return graph.divide(a, magnitude(node.b));
    case Op::gate:
      return graph.make(Op::gate, node.a, b);
    case Op::log:
      return graph.add(magnitude(id), graph.divide(a, magnitude(node.a)));
    default:
      if (is_wave(node.op)) {
        return with_arguments ? graph.add(magnitude(id), a) : graph.constant(1);
      }
      return magnitude(id);
  }
}

NodeIds sizes_of(Graph& graph, const NodeIds& roots, bool with_arguments) {
  NodeIds sizes(graph.size());
  for (const NodeId id : graph.needed_by(roots, [&](NodeId node) { return !graph.moves(node); })) {
    sizes[id] = graph.moves(id)
                    ? size_of(graph, id, sizes[graph[id].a], sizes[graph[id].b], with_arguments)
                    : graph.make(Op::magnitude, id);
  }
  NodeIds result;
  for (const NodeId root : roots) {
    result.push_back(sizes[root]);
  }
  return result;
}

}  // namespace

NodeIds sizes_of_terms(Graph& graph, const NodeIds& roots) { return sizes_of(graph, roots, true); }

NodeIds scales_of(Graph& graph, const NodeIds& roots) { return sizes_of(graph, roots, false); }

}  // namespace episweep
