#include "host/analysis/noise.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "host/design/draws.hpp"
#include "host/problem/system.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

/// As in the kernels, a state has no digits left below this many times `atol`.
constexpr double lost_below = 16;

bool is_solved(Op op) {
  return op == Op::state || op == Op::peak || op == Op::probe || op == Op::resting;
}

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

double rounding_share(const Solver& solver) {
  return solver.precision == Precision::float32 ? 2e-6 : 1e-12;
}

/// The tolerance, or several times what the audit measured. That is the worst of all columns, so it
/// counts only as far as the audit itself lets it pass.
double solving_share(const Solver& solver, const AuditRecord& audit) {
  return std::max({solver.adaptive() ? solver.rtol : 1e-11, rounding_share(solver),
                   std::min({4 * audit.difference, 1000 * solver.rtol, 1e-3})});
}

/// In rising order: all, or some thousands taken at random.
std::vector<double> sorted_sample(const LazyColumn& values) {
  constexpr std::uint64_t wanted = 16384;
  std::vector<double> some;
  values.for_each_piece([&](std::uint64_t first, std::span<double> piece) {
    for (std::size_t i = 0; i < piece.size(); ++i) {
      if (std::isfinite(piece[i]) && kernel::keyed(3, first + i) % values.count < wanted) {
        some.push_back(piece[i]);
      }
    }
  });
  std::ranges::sort(some);
  return some;
}

/// A tie of this share of the rows takes its cube from the variance of the ranks.
double loss_to_a_tie(std::ptrdiff_t rows, std::size_t all) {
  return std::pow(static_cast<double>(rows) / static_cast<double>(all), 3);
}

}  // namespace

double Noise::error_of(double value) const {
  return share * (std::abs(value) + offset) + (std::isfinite(high - low) ? (high - low) / 2 : 0);
}

TiedValues with_ties(const LazyColumn& values, const Noise& noise) {
  struct Tie {
    double low;
    double high;
  };
  const std::vector<double> some = sorted_sample(values);
  // A smaller tie cannot move a correlation.
  const std::ptrdiff_t fewest = std::max<std::ptrdiff_t>(2, std::ssize(some) / 1000);
  const auto ties = std::make_shared<std::vector<Tie>>();
  double loss = 0;
  for (auto first = some.begin(), end = first; first != some.end(); first = end) {
    const double error = noise.error_of(*first);
    end = std::upper_bound(first, some.end(), *first + 2 * error);
    if (end - first < fewest || end[-1] == *first) {
      continue;
    }
    ties->push_back({*first - error, *first + 2 * error});
    loss += loss_to_a_tie(end - first, some.size());
    for (auto same = first, next = first; same != end; same = next) {
      next = std::upper_bound(same, end, *same);
      loss -= loss_to_a_tie(next - same, some.size());
    }
  }
  const auto read = [values, ties](RowRange part, double* numbers) {
    values.read(part, numbers);
    for (double& y : std::span(numbers, part.count)) {
      const auto tie = std::ranges::lower_bound(*ties, y, {}, &Tie::high);
      y = tie != ties->end() && y >= tie->low ? tie->high : y;
    }
  };
  return {ties->empty() ? values : LazyColumn{values.count, read}, loss};
}

std::vector<Noise> noise_of(const ResultFile& results, const Sweep& sweep) {
  const Solver& solver = sweep.problem.solver;
  const bool relative = solver.relative && follows_small_states(results.description());
  System system = build_system(sweep.problem);
  Graph& graph = system.graph;
  const std::vector<double> inputs = Draws(sweep.design).row(0);
  const double lost = relative || !solver.adaptive() ? 0 : lost_below * solver.atol;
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
  const double of_solving = solving_share(solver, results.audit());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const bool is_exact = !comes_from_solving(sweep.problem, system, columns[i]) &&
                          !graph.uses(NodeIds{columns[i]}, Op::r0);
    noises[i].share = is_exact ? rounding_share(solver) : of_solving;
  }
  return noises;
}

}  // namespace episweep
