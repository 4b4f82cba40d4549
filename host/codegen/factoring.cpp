#include "host/codegen/factoring.hpp"

namespace episweep {

NodeIds with_coefficients_first(Graph& graph, const NodeIds& roots) {
  struct Factors {
    NodeId coefficient;
    NodeId rest;
  };
  std::vector<Factors> factors(graph.size());
  const NodeId one = graph.constant(1);
  const auto whole = [&](NodeId id) {
    return graph.multiply(factors[id].coefficient, factors[id].rest);
  };
  for (const NodeId id : graph.needed_by(roots)) {
    const Node node = graph[id];
    const Factors a = factors[node.a];
    const Factors b = factors[node.b];
    if (!graph.moves(id)) {
      factors[id] = {id, one};
    } else if (operand_count(node.op) == 0) {
      factors[id] = {one, id};
    } else if (node.op == Op::negate) {
      factors[id] = {graph.negate(a.coefficient), a.rest};
    } else if (node.op == Op::multiply || node.op == Op::divide) {
      factors[id] = {graph.make(node.op, a.coefficient, b.coefficient),
                     graph.make(node.op, a.rest, b.rest)};
    } else {
      factors[id] = {one, graph.make(node.op, whole(node.a), whole(node.b))};
    }
  }
  NodeIds result;
  for (const NodeId root : roots) {
    result.push_back(whole(root));
  }
  return result;
}

}  // namespace episweep
