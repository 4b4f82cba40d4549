#include "host/analysis/noise.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/design/draws.hpp"
#include "host/problem/system.hpp"

namespace episweep {
namespace {

/// As in the kernels, a state has no digits left below this many times `atol`.
constexpr double lost_below = 16;

bool is_solved(Op op) { return op == Op::state || op == Op::peak || op == Op::probe; }

/// An expression's value in a row, if all that is solved for in it had the value x.
double value_for(Graph& graph, NodeId node, const std::vector<double>& inputs, double x) {
  const NodeId folded = graph.substitute(NodeIds{node}, [&](NodeId id) {
    const Node leaf = graph[id];
    if (leaf.op == Op::input && leaf.index < inputs.size()) {
      return graph.constant(inputs[leaf.index]);
    }
    return leaf.op == Op::constant ? id : graph.constant(is_solved(leaf.op) ? x : 1);
  })[0];
  return graph.constant_value(folded).value_or(std::numeric_limits<double>::quiet_NaN());
}

}  // namespace

std::vector<Noise> noise_of(const Sweep& sweep, bool relative) {
  System system = build_system(sweep.problem);
  Graph& graph = system.graph;
  const std::vector<double> inputs = Draws(sweep.design).row(0);
  const double lost =
      relative || !sweep.problem.solver.adaptive() ? 0 : lost_below * sweep.problem.solver.atol;
  NodeIds columns = system.outputs;
  columns.insert(columns.end(), system.saved.begin(), system.saved.end());
  std::vector<Noise> noises;
  for (const NodeId node : columns) {
    const auto at = [&](double x) { return value_for(graph, node, inputs, x); };
    Noise& noise = noises.emplace_back();
    const NodeIds parts = graph.needed_by(NodeIds{node});
    const auto is_solved_for = [&](NodeId id) {
      const bool counts_events =
          graph[id].op == Op::state && graph[id].index < system.own_states &&
          sweep.problem.model->at(sweep.problem.model->states()[graph[id].index]).discrete;
      return is_solved(graph[id].op) && !counts_events;
    };
    if (std::ranges::none_of(parts, is_solved_for)) {
      continue;
    }
    const double zero = at(0);
    const bool linear = std::abs(at(2) - 2 * at(1) + zero) <= 1e-9 * std::abs(at(2) - zero);
    noise = {std::fmin(std::fmin(at(-lost), at(lost)), zero),
             std::fmax(std::fmax(at(-lost), at(lost)), zero), zero, linear ? std::abs(zero) : 0};
    // In a difference or a ratio of states, equal errors cancel.
    if (at(1) == at(2) && !graph.uses(NodeIds{node}, Op::positive)) {
      noise = {-lost, lost, 0, 0};
    } else if (lost == 0 || graph.uses(NodeIds{node}, Op::positive)) {
      noise = {0, 0, 0, noise.offset};
    }
  }
  return noises;
}

}  // namespace episweep
