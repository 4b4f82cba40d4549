#include "host/model/algebra/evaluator.hpp"

#include <algorithm>

namespace episweep {

Evaluator::Evaluator(const Graph& graph, NodeIds roots) : roots_(std::move(roots)) {
  const NodeIds order = graph.needed_by(roots_);
  const auto place_of = [&](NodeId id) {
    return static_cast<NodeId>(std::ranges::lower_bound(order, id) - order.begin());
  };
  steps_.reserve(order.size());
  for (const NodeId id : order) {
    Node node = graph[id];
    node.a = place_of(node.a);
    node.b = operand_count(node.op) > 1 ? place_of(node.b) : node.a;
    steps_.push_back({node, operation(node.op).value});
  }
  std::ranges::transform(roots_, roots_.begin(), place_of);
}

std::vector<double> Evaluator::operator()(std::span<const double> inputs,
                                          std::span<const double> states, double time) const {
  std::vector<double> values(steps_.size());
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    const Node& node = steps_[i].node;
    switch (node.op) {
      case Op::constant:
        values[i] = node.value;
        break;
      case Op::time:
        values[i] = time;
        break;
      case Op::input:
        values[i] = inputs[node.index];
        break;
      case Op::state:
        values[i] = states[node.index];
        break;
      default:
        values[i] = steps_[i].value(values[node.a], values[node.b]);
    }
  }
  std::vector<double> results(roots_.size());
  std::ranges::transform(roots_, results.begin(), [&](NodeId root) { return values[root]; });
  return results;
}

std::vector<std::vector<double>> Evaluator::of_columns(std::size_t rows,
                                                       const ColumnReader& read) const {
  std::vector<std::vector<double>> columns;
  for (const auto& [node, value] : steps_) {
    std::vector<double>& values = columns.emplace_back(rows, node.value);
    if (node.op == Op::input) {
      read(node.index, values.data());
    } else if (node.op != Op::constant) {
      std::ranges::transform(columns[node.a], columns[node.b], values.begin(), value);
    }
  }
  std::vector<std::vector<double>> results(roots_.size());
  std::ranges::transform(roots_, results.begin(), [&](NodeId root) { return columns[root]; });
  return results;
}

}  // namespace episweep
