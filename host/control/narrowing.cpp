#include "host/control/narrowing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/control/mesh.hpp"

namespace episweep {
namespace {

constexpr int most_narrowings = 5;

/// A control that uses less than this share of its range gets a narrower one.
constexpr double little = 0.02;

double rest_of(const Control& control) { return std::clamp(0.0, control.low, control.high); }

double reach_of(const Curve& curve, const Control& control) {
  const auto [least, most] = std::ranges::minmax(curve.values);
  return std::max(most - rest_of(control), rest_of(control) - least);
}

/// With every free control at rest, if that meets the target. Nothing shows that it is the best.
std::optional<BestSchedule> resting_schedule(const ControlProblem& problem, const Schedule& held) {
  Schedule schedule = first_schedule(problem, held, [](std::size_t, double) { return 0; });
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    std::ranges::fill(
        std::span(schedule[i].values).first(problem.is_free[i] ? schedule[i].values.size() : 0),
        rest_of(problem.controls[i]));
  }
  const Assessment found = assess(problem, schedule, {}, most_doubt);
  if (found.status != kernel::ok || found.miss > 0) {
    return std::nullopt;
  }
  return BestSchedule{tidied(problem, schedule), Verdict::not_converged, kernel::ok,
                      found.objective * problem.unit, HUGE_VAL};
}

}  // namespace

BestSchedule best_within_any_bounds(ControlProblem& problem, const Schedule& held) {
  BestSchedule best = best_schedule(problem, held);
  const auto meets = [&](const BestSchedule& one) {
    return one.status == kernel::ok && one.verdict != Verdict::infeasible &&
           one.share_met >= problem.probability;
  };
  if (best.status == kernel::ok && !meets(best)) {
    best = resting_schedule(problem, held).value_or(best);
  }
  std::vector<Control> narrow(problem.controls.begin(), problem.controls.end());
  for (int round = 0; round < most_narrowings && best.status == kernel::ok; ++round) {
    const std::vector<Control> before = narrow;
    bool is_narrower = false;
    for (std::size_t i = 0; i < narrow.size(); ++i) {
      const double range = narrow[i].high - narrow[i].low;
      const double reach = reach_of(best.schedule[i], narrow[i]);
      if (problem.is_free[i] && reach < little * range && (reach > 0 || std::isinf(best.doubt))) {
        const double room = reach > 0 ? std::max(5 * reach, 1e-4 * range) : little * range;
        narrow[i].low = std::max(narrow[i].low, rest_of(before[i]) - room);
        narrow[i].high = std::min(narrow[i].high, rest_of(before[i]) + room);
        is_narrower = true;
      }
    }
    if (!is_narrower) {
      break;
    }
    ControlProblem within = problem;
    within.controls = narrow;
    BestSchedule other = best_schedule(within, held);
    if (!meets(other) ||
        (meets(best) && other.objective > best.objective + most_doubt * within.unit)) {
      continue;
    }
    // A schedule that leans on a bound of our own making is no optimum of the user's problem.
    for (std::size_t i = 0; i < narrow.size(); ++i) {
      const auto [least, most] = std::ranges::minmax(other.schedule[i].values);
      if ((least == narrow[i].low && least > problem.controls[i].low) ||
          (most == narrow[i].high && most < problem.controls[i].high)) {
        if (best.verdict == Verdict::ok &&
            other.objective >= best.objective - most_doubt * within.unit) {
          return best;
        }
        other.verdict = Verdict::not_converged;
        other.doubt = HUGE_VAL;
      }
    }
    best = std::move(other);
    problem.unit = within.unit;
    problem.margin_units = within.margin_units;
  }
  return best;
}

}  // namespace episweep
