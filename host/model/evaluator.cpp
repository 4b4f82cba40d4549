#include "host/model/evaluator.hpp"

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

}  // namespace episweep
