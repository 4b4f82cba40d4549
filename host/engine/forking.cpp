#include "host/engine/forking.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <vector>

#include "host/problem/influence.hpp"
#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

/// Taking up a beginning costs a row about two steps, so a smaller gain would be none.
constexpr double most_work_left = 0.85;

Bounds bounds_of_all(const std::vector<double>& values) {
  Bounds all{HUGE_VAL, -HUGE_VAL};
  for (const double value : values) {
    all = all.joined({value, value});
  }
  return all.least <= all.most ? all : Bounds{};
}

Bounds bounds_of_draws(const Varied& varied) {
  using kernel::Source;
  if (varied.rule.source == Source::integer) {
    return {varied.rule.a, varied.rule.b};
  }
  if (varied.rule.source == Source::choice ||
      (varied.rule.source == Source::host && !varied.host_quantile)) {
    return bounds_of_all(varied.table);
  }
  return varied.low < varied.high ? Bounds{varied.low, varied.high} : Bounds{};
}

/// Each axis is a group. The samples are in none.
std::vector<BoundedInput> bounded_inputs(const Design& design) {
  std::vector<BoundedInput> inputs;
  for (const std::string& name : design.scenario_inputs()) {
    std::vector<double> given;
    for (const Scenario& scenario : design.scenarios) {
      if (scenario.values.contains(name)) {
        given.push_back(scenario.values.at(name));
      }
    }
    inputs.push_back({bounds_of_all(given), 1});
  }
  for (std::size_t i = 0; i < design.grid.size(); ++i) {
    const auto [least, most] = design.grid[i].ends();
    inputs.push_back({{least, most}, AxisSet{1} << (design.first_grid_axis() + i)});
  }
  if (design.sampling) {
    for (const Varied& varied : design.sampling->varied) {
      inputs.push_back({bounds_of_draws(varied)});
    }
  }
  return inputs;
}

class ForkSearch {
 public:
  ForkSearch(const LoweredProblem& lowered, const Design& design)
      : problem_(lowered.problem),
        system_(lowered.system),
        design_(design),
        inputs_(bounded_inputs(design)),
        steering_(problem_.solver.adaptive() ? 1 : 0, lowered.may_dip),
        axes_((AxisSet{1} << (design.first_grid_axis() + design.grid.size())) - 1) {
    std::ranges::transform(lowered.shapes, std::back_inserter(steering_), &Shape::argument);
    if (!problem_.solver.adaptive()) {
      exact_ = axes_;
    } else if (!system_.at_baseline.empty() && design.baseline) {
      exact_ = axes_ & ~AxisSet{design.baseline->scenario ? 1U : 0U};
      for (const auto& [axis, value] : design.baseline->values) {
        exact_ &= ~(AxisSet{1} << (design.first_grid_axis() + axis));
      }
    }
  }

  std::optional<Forking> best() {
    const double first = (1 - most_work_left) * problem_.span();
    const double last = problem_.span() - 2 * width_of_fork(problem_, problem_.span());
    if (const AxisSet late = first < last ? late_at(fork_from(first)) : 0;
        rows_a_beginning(design_, late) > 1) {
      consider(last);
      narrow(first, late, last, late_at(fork_from(last)));
    }
    return best_.work_left <= most_work_left ? std::optional(best_) : std::nullopt;
  }

 private:
  [[nodiscard]] Fork fork_from(double clock) const {
    return {clock, clock + width_of_fork(problem_, clock)};
  }

  [[nodiscard]] AxisSet late_at(Fork fork) const {
    const Influence found = influence_before(fork, problem_, system_, inputs_, steering_);
    return axes_ & ~found.on_results & ~(found.on_steps & exact_);
  }

  /// Closes in on each time at which an axis begins to act.
  void narrow(double low, AxisSet late_at_low, double high, AxisSet late_at_high) {
    if ((late_at_low & ~late_at_high) == 0) {
      return;
    }
    if (high - low <= width_of_fork(problem_, low) / 16) {
      consider(low);
      return;
    }
    const double middle = std::midpoint(low, high);
    const AxisSet late = late_at(fork_from(middle));
    narrow(low, late_at_low, middle, late);
    narrow(middle, late, high, late_at_high);
  }

  void consider(double clock) {
    Fork fork = fork_from(clock);
    if (const auto step = problem_.solver.step) {
      // A stop inside a fixed step would move the results.
      const double by = std::floor(fork.by / *step) * *step;
      fork = {by - (fork.by - fork.from), by};
    }
    const AxisSet late = fork.from > 0 ? late_at(fork) : 0;
    const double shared = fork.from / problem_.span();
    const double left = 1 - shared + shared / static_cast<double>(rows_a_beginning(design_, late));
    best_ = left < best_.work_left ? Forking{fork, late, left} : best_;
  }

  const Problem& problem_;
  const System& system_;
  const Design& design_;
  std::vector<BoundedInput> inputs_;
  NodeIds steering_;
  AxisSet axes_;
  /// Those that must not even move the steps: all under fixed steps, whose error is not controlled,
  /// and else those that baseline() keeps, so that an output less its own baseline stays 0.
  AxisSet exact_ = 0;
  Forking best_;
};

}  // namespace

std::optional<Forking> best_forking(const LoweredProblem& lowered, const Design& design) {
  const std::string wanted = environment("EPISWEEP_SHARING").value_or("on");
  if (wanted != "on" && wanted != "off") {
    throw InputError("EPISWEEP_SHARING is '" + wanted + "'; set it to on or off, or unset it");
  }
  if (wanted == "off" || design.points() == 1 || !lowered.system.has_stops() ||
      !lowered.system.needs_solving()) {
    return std::nullopt;
  }
  // A jump at the fork would not be seen by the switches.
  if (!lowered.problem.solver.adaptive() && lowered.system.switches_on_counts()) {
    return std::nullopt;
  }
  return ForkSearch(lowered, design).best();
}

}  // namespace episweep
