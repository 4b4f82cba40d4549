#include "host/codegen/factoring.hpp"

#include <algorithm>

namespace episweep {

NodeIds with_coefficients_first(Graph& graph, const NodeIds& roots) {
  struct Factors {
    NodeId coefficient;
    NodeId rest;
    int scaled = 0;  // how many factors of the rest have given up a coefficient
  };
  // In a high power of x/N, the powers of x and of N would each leave the range of numbers.
  constexpr int most_scaled = 3;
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
      factors[id] = {graph.negate(a.coefficient), a.rest, a.scaled};
    } else if ((node.op == Op::multiply || node.op == Op::divide) &&
               a.scaled + b.scaled <= most_scaled) {
      const bool gives = !graph.moves(node.a) || !graph.moves(node.b);
      factors[id] = {graph.make(node.op, a.coefficient, b.coefficient),
                     graph.make(node.op, a.rest, b.rest),
                     std::max(a.scaled + b.scaled, gives ? 1 : 0)};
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
