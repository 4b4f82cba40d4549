#include "host/model/algebra/linear_terms.hpp"

#include <algorithm>
#include <cmath>

namespace episweep {

LinearTerms linear_terms(Graph& graph, NodeId root) {
  const NodeId one = graph.constant(1);
  LinearTerms terms;
  // A node's users have higher ids, so its weight is whole by the time that it is the last.
  for (LinearTerms open{{root, 1}}; !open.empty();) {
    const auto [id, weight] = *open.rbegin();
    open.erase(id);
    const Node node = graph[id];
    if (node.op == Op::constant) {
      terms[one] += weight * node.value;
    } else if (node.op == Op::negate) {
      open[node.a] -= weight;
    } else if (node.op == Op::add || node.op == Op::subtract) {
      open[node.a] += weight;
      open[node.b] += node.op == Op::add ? weight : -weight;
    } else if (node.op == Op::multiply && graph[node.a].op == Op::constant) {
      open[node.b] += weight * graph[node.a].value;
    } else if (node.op == Op::divide && graph[node.b].op == Op::constant) {
      open[node.a] += weight / graph[node.b].value;
    } else {
      terms[id] += weight;
    }
  }
  std::erase_if(terms, [](const auto& term) { return term.second == 0; });
  return terms;
}

double ratio_of(const LinearTerms& a, const LinearTerms& b) {
  if (a.empty() || a.size() != b.size()) {
    return 0;
  }
  const double ratio = a.begin()->second / b.begin()->second;
  const auto agree = [&](const auto& x, const auto& y) {
    return x.first == y.first &&
           std::abs(x.second - ratio * y.second) <= 1e-15 * std::abs(x.second);
  };
  return std::isfinite(ratio) && std::ranges::equal(a, b, agree) ? ratio : 0;
}

}  // namespace episweep
