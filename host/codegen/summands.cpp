#include "host/codegen/summands.hpp"

#include <ranges>

namespace episweep {

std::map<NodeId, std::vector<Summand>> sums_among(const Graph& graph, const NodeIds& roots,
                                                  const NodeIds& nodes,
                                                  const std::function<bool(NodeId)>& is_given) {
  std::vector<int> uses(graph.size());
  for (const NodeId root : roots) {
    ++uses[root];
  }
  for (const NodeId id : nodes) {
    const int operands = is_given(id) ? 0 : operand_count(graph[id].op);
    uses[graph[id].a] += operands >= 1 ? 1 : 0;
    uses[graph[id].b] += operands == 2 ? 1 : 0;
  }
  const auto adds = [&](NodeId id) {
    return (graph[id].op == Op::add || graph[id].op == Op::subtract) && !is_given(id);
  };
  std::map<NodeId, std::vector<Summand>> sums;
  std::vector<bool> absorbed(graph.size());
  for (const NodeId id : nodes | std::views::reverse) {
    if (!adds(id) || absorbed[id]) {
      continue;
    }
    for (std::vector<Summand> open{{id, false}}; !open.empty();) {
      const Summand part = open.back();
      open.pop_back();
      const Node node = graph[part.node];
      if (part.node == id || (adds(part.node) && uses[part.node] == 1)) {
        absorbed[part.node] = true;
        open.push_back({node.b, part.negative != (node.op == Op::subtract)});
        open.push_back({node.a, part.negative});
      } else {
        sums[id].push_back(part);
      }
    }
  }
  return sums;
}

}  // namespace episweep
