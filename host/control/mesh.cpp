#include "host/control/mesh.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace episweep {
namespace {

constexpr int first_intervals = 12;
constexpr std::size_t most_fixed_switches = 40;

/// An interval is tested in at least so many parts, and the span in at least so many.
constexpr double parts_of_an_interval = 3;
constexpr double parts_of_the_span = 64;
constexpr double tolerance_of_a_residual = 1e-6;

/// Intervals are cut until they hold this share of the residual, but not below this share of the
/// span.
constexpr double share_refined = 0.99;
constexpr double shortest_interval = 2e-5;

/// A passage between the bounds is quick if it has no more intervals than these.
constexpr std::size_t most_intervals_of_a_jump = 4;

bool has_mesh(const ControlProblem& problem, std::size_t control) {
  return problem.is_free[control] && !problem.controls[control].every;
}

double value_at(const Curve& curve, double time) {
  const auto after =
      static_cast<std::size_t>(std::ranges::upper_bound(curve.times, time) - curve.times.begin());
  if (after == curve.times.size()) {
    return curve.values.back();
  }
  return std::lerp(curve.values[after - 1], curve.values[after],
                   (time - curve.times[after - 1]) / (curve.times[after] - curve.times[after - 1]));
}

Schedule with_meshes_only(const ControlProblem& problem, const Schedule& schedule) {
  Schedule some;
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    some.insert(some.end(), has_mesh(problem, i) ? 1 : 0, schedule[i]);
  }
  return some;
}

/// The knot at which the curve has come to the bound opposite that at `from`, if it does so
/// quickly.
std::optional<std::size_t> end_of_passage(const Curve& curve, std::size_t from,
                                          const Control& control) {
  const std::vector<double>& values = curve.values;
  const auto rests = [&](std::size_t knot, std::size_t beside) {
    return (values[knot] == control.low || values[knot] == control.high) &&
           (beside >= values.size() || values[beside] == values[knot]);
  };
  if (!rests(from, from - 1) || values[from + 1] == values[from]) {
    return std::nullopt;
  }
  for (std::size_t to = from + 1; to < values.size() && to <= from + most_intervals_of_a_jump;
       ++to) {
    if (rests(to, to + 1)) {
      return values[to] != values[from] ? std::optional(to) : std::nullopt;
    }
  }
  return std::nullopt;
}

/// The best schedule may jump where the problem does, so each such time gets a knot on either side.
void add_fixed_switches(const System& system, double span, std::vector<double>& times) {
  const double half = 0.9 * width_of_a_jump * span;
  std::vector<double> found;
  for (const Switch& one : system.switching.switches()) {
    if (one.kind == Switch::Kind::sign && one.slope) {
      found.push_back(-system.graph.constant_value(one.offset).value_or(NAN) /
                      system.graph.constant_value(*one.slope).value_or(NAN));
    }
  }
  std::erase_if(found, [&](double time) {
    return std::isnan(time) || time <= 20 * half || time >= span - 20 * half;
  });
  found.resize(found.size() > most_fixed_switches ? 0 : found.size());
  for (const double time : found) {
    std::erase_if(times, [&](double other) { return std::abs(other - time) < 10 * half; });
    times.insert(times.end(), {time - half, time + half});
  }
  std::ranges::sort(times);
}

/// Leaves out the knots between two of their own value.
Curve without_idle_knots(const Curve& curve) {
  Curve kept;
  for (std::size_t i = 0; i < curve.times.size(); ++i) {
    if (i == 0 || i + 1 == curve.times.size() || curve.values[i] != curve.values[i - 1] ||
        curve.values[i] != curve.values[i + 1]) {
      kept.times.push_back(curve.times[i]);
      kept.values.push_back(curve.values[i]);
    }
  }
  return kept;
}

}  // namespace

Schedule first_schedule(const ControlProblem& problem, Schedule held,
                        const std::function<double(std::size_t, double)>& shape) {
  for (std::size_t i = 0; i < held.size(); ++i) {
    const Control& control = problem.controls[i];
    if (!problem.is_free[i]) {
      continue;
    }
    Curve& curve = held[i] = {};
    const double length = control.every.value_or(problem.span / first_intervals);
    const auto count = control.every ? static_cast<int>(std::ceil(problem.span / length - 1e-9))
                                     : first_intervals + 1;
    for (int knot = 0; knot < std::max(count, 1); ++knot) {
      curve.times.push_back(std::min(knot * length, problem.span));
    }
    if (!control.every) {
      curve.times.back() = problem.span;
      add_fixed_switches(problem.gradients.system(), problem.span, curve.times);
    }
    for (const double time : curve.times) {
      curve.values.push_back(std::lerp(control.low, control.high, shape(i, time / problem.span)));
    }
  }
  return held;
}

Residual residual_of(const ControlProblem& problem, const Schedule& schedule,
                     const Multipliers& multipliers) {
  Residual residual{knots_of(with_meshes_only(problem, schedule), problem.span)};
  residual.parts.resize(residual.knots.size());
  if (residual.knots.empty()) {
    return residual;
  }
  std::vector<double> cuts;
  for (std::size_t i = 0; i < residual.knots.size(); ++i) {
    const double length =
        (i + 1 < residual.knots.size() ? residual.knots[i + 1] : problem.span) - residual.knots[i];
    const double parts =
        std::max(parts_of_an_interval, std::ceil(parts_of_the_span * length / problem.span));
    for (int part = 1; part < parts && length > 2 * width_of_a_jump * problem.span; ++part) {
      cuts.push_back(residual.knots[i] + length * part / parts);
    }
  }
  const Assessment found = assess(problem, schedule, multipliers, tolerance_of_a_residual, cuts);
  if (found.status != kernel::ok) {
    residual.total = HUGE_VAL;
    return residual;
  }
  const std::size_t segments = found.knots.size();
  for (std::size_t place = 0; place < found.gradient.values.size(); ++place) {
    const std::size_t segment = place % segments;
    const double from = found.knots[segment];
    const double length = (segment + 1 < segments ? found.knots[segment + 1] : problem.span) - from;
    if (const Control& control = problem.controls[place / segments];
        has_mesh(problem, place / segments)) {
      const double range = control.high - control.low;
      const double slope = found.gradient.values[place] * range;
      const double share =
          (value_at(schedule[place / segments], from + length / 2) - control.low) / range;
      const double gain =
          slope * (share - std::clamp(share - slope * problem.span / length, 0.0, 1.0));
      const auto after = std::ranges::upper_bound(residual.knots, from + length / 2);
      residual.parts[static_cast<std::size_t>(after - residual.knots.begin() - 1)] += gain;
      residual.total += gain;
    }
  }
  return residual;
}

Schedule refined(const ControlProblem& problem, Schedule schedule, const Residual& residual) {
  std::vector<std::size_t> order(residual.parts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater(),
                    [&](std::size_t i) { return std::pair(residual.parts[i], i); });
  std::vector<double> times = residual.knots;
  double covered = 0;
  for (const std::size_t i : order) {
    const double length =
        (i + 1 < order.size() ? residual.knots[i + 1] : problem.span) - residual.knots[i];
    // One that stands far above the rest is cut more finely.
    const int parts =
        residual.parts[i] * static_cast<double>(order.size()) > 2 * residual.total ? 4 : 2;
    for (int part = 1; part < parts && covered < share_refined * residual.total &&
                       length > shortest_interval * problem.span;
         ++part) {
      times.push_back(residual.knots[i] + length * part / parts);
    }
    covered += residual.parts[i];
  }
  times.push_back(problem.span);
  std::ranges::sort(times);
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    if (has_mesh(problem, i)) {
      Curve finer{times, times};
      std::ranges::transform(times, finer.values.begin(), std::bind_front(value_at, schedule[i]));
      schedule[i] = std::move(finer);
    }
  }
  return schedule;
}

std::optional<Schedule> with_jumps(const ControlProblem& problem, Schedule schedule) {
  const double width = width_of_a_jump * problem.span;
  bool has_any = false;
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    const Curve& old = schedule[i];
    Curve curve;
    for (std::size_t knot = 0; has_mesh(problem, i) && knot < old.times.size(); ++knot) {
      curve.times.push_back(old.times[knot]);
      curve.values.push_back(old.values[knot]);
      const auto end = knot + 1 < old.times.size() ? end_of_passage(old, knot, problem.controls[i])
                                                   : std::nullopt;
      if (!end) {
        continue;
      }
      const double before = old.values[knot];
      const double after = old.values[*end];
      double time = old.times[knot];
      for (; knot < *end; ++knot) {
        const double mean = (old.values[knot] + old.values[knot + 1]) / 2;
        time += (old.times[knot + 1] - old.times[knot]) * (after - mean) / (after - before);
      }
      --knot;
      curve.times.insert(curve.times.end(), {time - width / 2, time + width / 2});
      curve.values.insert(curve.values.end(), {before, after});
      has_any = true;
    }
    schedule[i] = has_mesh(problem, i) ? without_idle_knots(curve) : old;
  }
  return has_any ? std::optional(schedule) : std::nullopt;
}

bool is_jump(const Curve& curve, std::size_t knot, double span) {
  return knot + 1 < curve.times.size() &&
         curve.times[knot + 1] - curve.times[knot] < 1.5 * width_of_a_jump * span;
}

Schedule tidied(const ControlProblem& problem, Schedule schedule) {
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    Curve& curve = schedule[i];
    for (std::size_t knot = 0; has_mesh(problem, i) && knot < curve.times.size(); ++knot) {
      if (is_jump(curve, knot, problem.span)) {
        curve.times[knot] = curve.times[knot + 1] =
            std::midpoint(curve.times[knot], curve.times[knot + 1]);
        ++knot;
      }
    }
    curve = has_mesh(problem, i) ? without_idle_knots(curve) : curve;
  }
  return schedule;
}

}  // namespace episweep
