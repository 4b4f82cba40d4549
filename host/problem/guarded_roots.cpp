#include "host/problem/guarded_roots.hpp"

#include <optional>

#include "host/model/algebra/functions.hpp"

namespace episweep {
namespace {

NodeId same(NodeId id) { return id; }

bool is_root(const Graph& graph, NodeId id) {
  return (graph[id].op == Op::sqrt || graph[id].op == Op::power) && graph.moves(graph[id].a);
}

NodeId with_base(Graph& graph, NodeId root, NodeId base) {
  return graph.make(graph[root].op, base, graph[root].b);
}

/// max(x, 0), max(x, a small number) or abs(x), kept above zero; or the node as it is.
NodeId guarded_maximum(Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op != Op::maximum || !graph.moves(id)) {
    return id;
  }
  if (node.b == graph.negate(node.a)) {
    return graph.make(Op::not_below_zero, id);
  }
  const NodeId bound = graph.moves(node.a) ? node.b : node.a;
  if (graph.moves(bound) || graph.constant_value(bound).value_or(0) < 0) {
    return id;
  }
  return graph.add(bound, graph.make(Op::not_below_zero, graph.subtract(id, bound)));
}

/// What is not below zero wherever the condition holds.
std::optional<NodeId> kept_up_by(Graph& graph, NodeId condition) {
  if (graph[condition].op == Op::positive) {
    return graph[condition].a;
  }
  const Node other = graph[opposite(graph, condition)];
  return other.op == Op::positive ? std::optional(reversed(graph, other.a)) : std::nullopt;
}

NodeId guarded(Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (is_root(graph, id)) {
    const auto revise = [&](NodeId inner) { return guarded_maximum(graph, inner); };
    return with_base(graph, id, graph.substitute(NodeIds{node.a}, same, revise)[0]);
  }
  const auto kept = node.op == Op::gate ? kept_up_by(graph, node.a) : std::nullopt;
  if (!kept) {
    return id;
  }
  const auto revise = [&](NodeId inner) {
    if (!is_root(graph, inner)) {
      return inner;
    }
    const NodeId base = graph[inner].a;
    const auto keep = [&](NodeId part) {
      return part == *kept ? graph.make(Op::not_below_zero, part) : part;
    };
    return with_base(graph, inner, graph.substitute(NodeIds{base}, keep, keep)[0]);
  };
  return graph.make(Op::gate, node.a, graph.substitute(NodeIds{node.b}, same, revise)[0]);
}

}  // namespace

NodeIds with_guarded_roots(Graph& graph, const NodeIds& roots) {
  if (!graph.uses(roots, Op::sqrt) && !graph.uses(roots, Op::power)) {
    return roots;
  }
  return graph.substitute(roots, same, [&](NodeId id) { return guarded(graph, id); });
}

}  // namespace episweep
