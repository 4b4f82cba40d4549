#include "host/model/algebra/evaluator.hpp"

#include <map>

namespace episweep {

std::vector<double> Evaluator::operator()(std::span<const double> inputs,
                                          std::span<const double> states, double time) const {
  std::vector<double> values(order_.empty() ? 0 : order_.back() + 1);
  for (const NodeId id : order_) {
    const Node node = graph_[id];
    switch (node.op) {
      case Op::constant:
        values[id] = node.value;
        break;
      case Op::time:
        values[id] = time;
        break;
      case Op::input:
        values[id] = inputs[node.index];
        break;
      case Op::state:
        values[id] = states[node.index];
        break;
      default:
        values[id] = operation(node.op).value(values[node.a], values[node.b]);
    }
  }
  std::vector<double> results;
  results.reserve(roots_.size());
  for (const NodeId root : roots_) {
    results.push_back(values[root]);
  }
  return results;
}

std::vector<std::vector<double>> Evaluator::of_columns(std::size_t rows,
                                                       const ColumnReader& read) const {
  std::map<NodeId, std::vector<double>> columns;
  for (const NodeId id : order_) {
    const Node node = graph_[id];
    std::vector<double>& values = columns[id];
    values.assign(rows, node.value);
    if (node.op == Op::input) {
      read(node.index, values.data());
    } else if (node.op != Op::constant) {
      const auto value = operation(node.op).value;
      const std::vector<double>& a = columns.at(node.a);
      const std::vector<double>& b = columns.at(node.b);
      for (std::size_t row = 0; row < rows; ++row) {
        values[row] = value(a[row], b[row]);
      }
    }
  }
  std::vector<std::vector<double>> results;
  results.reserve(roots_.size());
  for (const NodeId root : roots_) {
    results.push_back(columns.at(root));
  }
  return results;
}

}  // namespace episweep
