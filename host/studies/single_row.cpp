#include "host/studies/single_row.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/store/status.hpp"
#include "host/support/threads.hpp"

namespace episweep {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The ends of the steps, thinned out if there are more than a row may save.
std::vector<double> step_times(const Problem& problem, double step) {
  const double steps = fixed_step_count(problem.span(), step);
  const double room =
      limits::saved_values_a_row / static_cast<double>(problem.trajectories.size() + 1);
  const double stride = std::ceil(steps / room);
  std::vector<double> times;
  for (std::uint64_t i = 0; static_cast<double>(i) * stride < steps; ++i) {
    times.push_back(problem.start + static_cast<double>(i) * stride * step);
  }
  times.push_back(problem.end);
  return times;
}

Comparison compare_one(Problem problem, const Auditor& auditor, const RowInputs& row,
                       const RowSolution& exact, const Context& context) {
  std::unique_ptr<CompiledProblem> compiled;
  const auto solve = [&](bool allow_negative) {
    if (!compiled || compiled->problem().end != problem.end) {
      problem.times = step_times(problem, problem.solver.step.value_or(problem.span()));
      compiled = std::make_unique<CompiledProblem>(problem, Workload{}, context);
    }
    return compiled->solve_rows(std::span(&row, 1), context, {.allow_negative = allow_negative})[0];
  };
  const RowSolution checked = solve(false);
  RowSolution free = checked.status == kernel::negative ? solve(true) : checked;
  Comparison comparison{checked.status, not_a_number, not_a_number};
  if (free.status == kernel::ok) {
    RowSolution finals = free;
    finals.trajectories.clear();
    comparison.max_error = auditor.difference(row, finals, exact).first;
  } else if (checked.status == kernel::negative) {
    problem.end = checked.reached;
    free = solve(true);
  }
  if (free.status == kernel::ok && !free.trajectories.empty()) {
    comparison.min_state = std::ranges::min(free.trajectories);
  }
  return comparison;
}

}  // namespace

std::vector<Comparison> compare_solvers(Problem problem, const std::vector<Solver>& solvers,
                                        const Context& context) {
  std::vector<Output> states;
  for (const auto& state : problem.model->states()) {
    states.push_back({state, name_syntax(state, problem.model->at(state).span)});
    problem.outputs.push_back({state, call_syntax("final", states.back().expression)});
  }
  Auditor auditor(std::make_shared<const LoweredProblem>(problem), context);
  const RowInputs row = problem.typical_row();
  const RowSolution exact = auditor.reference(std::span(&row, 1))[0];
  if (exact.status != kernel::ok) {
    throw InputError("there is no accurate solution to compare with: it ended with " +
                     failure_text(exact));
  }
  std::vector<Comparison> comparisons(solvers.size());
  for_each_in_parallel(solvers.size(), context.threads, [&](std::size_t i) {
    Problem variant = problem;
    variant.solver = solvers[i];
    variant.trajectories = states;
    comparisons[i] = compare_one(std::move(variant), auditor, row, exact, context.on_cpu());
  });
  return comparisons;
}

std::string failure_text(const RowSolution& solution) {
  const StatusText text = status_text(solution.status);
  return fmt::format("the status {} at t = {:.10g} (after {}): {}", text.name, solution.reached,
                     counted(static_cast<std::uint64_t>(solution.steps), "step"), text.advice);
}

}  // namespace episweep
