#include "host/control/descent.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/control/box_minimum.hpp"
#include "host/control/mesh.hpp"

namespace episweep {
namespace {

constexpr int most_rounds = 40;
constexpr int most_calls_a_round = 400;
constexpr double most_penalty = 1e9;

/// The numbers of a schedule that may move, scaled so that their sum of squares is an integral over
/// time. The second derivatives then do not depend on the mesh.
class Variables {
 public:
  Variables(const ControlProblem& problem, Schedule schedule)
      : problem_(problem), schedule_(std::move(schedule)) {
    for (std::size_t i = 0; i < schedule_.size(); ++i) {
      for (std::size_t knot = 0; problem.is_free[i] && knot < schedule_[i].times.size(); ++knot) {
        add(i, knot);
      }
    }
  }

  Schedule schedule_at(std::span<const double> x) const {
    Schedule schedule = schedule_;
    for (std::size_t j = 0; j < all_.size(); ++j) {
      const auto [control, knot, scale, is_time] = all_[j];
      const Control& bounds = problem_.controls[control];
      Curve& curve = schedule[control];
      if (is_time) {
        curve.times[knot] = x[j] / scale;
        curve.times[knot + 1] = curve.times[knot] + width_of_a_jump * problem_.span;
      } else {
        curve.values[knot] = x[j] >= box.high[j] ? bounds.high : bounds.low + x[j] / scale;
      }
    }
    return schedule;
  }

  void gradient_at(const Schedule& schedule, const Assessment& found,
                   std::span<double> gradient) const {
    const std::size_t segments = found.knots.size();
    Schedule by = schedule;
    for (std::size_t i = 0; i < schedule.size(); ++i) {
      const Curve& curve = schedule[i];
      std::ranges::fill(by[i].times, 0);
      std::ranges::fill(by[i].values, 0);
      for (std::size_t segment = 0, knot = 0; problem_.is_free[i] && segment < segments;
           ++segment) {
        const double from = found.knots[segment];
        const double middle =
            std::midpoint(from, segment + 1 < segments ? found.knots[segment + 1] : problem_.span);
        while (knot + 1 < curve.times.size() && curve.times[knot + 1] <= middle) {
          ++knot;
        }
        const double whole = found.gradient.values[i * segments + segment];
        by[i].values[knot] += whole;
        if (!problem_.controls[i].every) {
          const double length = curve.times[knot + 1] - curve.times[knot];
          const double later =
              (whole * (from - curve.times[knot]) + found.gradient.slopes[i * segments + segment]) /
              length;
          by[i].values[knot] -= later;
          by[i].values[knot + 1] += later;
          by[i].times[knot] -= whole * (curve.values[knot + 1] - curve.values[knot]) / length;
        }
      }
    }
    for (std::size_t j = 0; j < all_.size(); ++j) {
      const auto [control, knot, scale, is_time] = all_[j];
      gradient[j] = (is_time ? by[control].times : by[control].values)[knot] / scale;
    }
  }

  std::vector<double> start;
  Box box;

 private:
  struct Variable {
    std::size_t control;
    std::size_t knot;
    double scale;
    bool is_time;
  };

  void add(std::size_t control, std::size_t knot) {
    const Control& bounds = problem_.controls[control];
    const Curve& curve = schedule_[control];
    const double span = problem_.span;
    const auto time = [&](std::size_t i) { return i < curve.times.size() ? curve.times[i] : span; };
    const auto add_one = [&](double scale, bool is_time, double value, double low, double high) {
      all_.push_back({control, knot, scale, is_time});
      box.low.push_back(low * scale);
      box.high.push_back(high * scale);
      start.push_back(std::clamp(value, low, high) * scale);
    };
    const auto jumps = [&](std::size_t i) {
      return !bounds.every && i < curve.times.size() && is_jump(curve, i, span);
    };
    if (jumps(knot)) {
      // Two jumps may each take half of the time between them.
      const double gap = 2 * width_of_a_jump * span;
      const double low =
          jumps(knot - 2) ? std::midpoint(time(knot - 1), time(knot)) : time(knot - 1);
      const double high =
          jumps(knot + 2) ? std::midpoint(time(knot + 1), time(knot + 2)) : time(knot + 2);
      add_one(3 / span, true, time(knot), low + gap, std::max(high - 2 * gap, low + gap));
    } else if (!jumps(knot - 1) && !jumps(knot - 2) && !jumps(knot + 1)) {
      const double length = bounds.every ? time(knot + 1) - time(knot)
                                         : (time(knot + 1) - time(knot - (knot > 0 ? 1 : 0))) / 2;
      const double range = bounds.high - bounds.low;
      add_one(std::sqrt(length / span) / range, false, curve.values[knot] - bounds.low, 0, range);
    }
  }

  const ControlProblem& problem_;
  Schedule schedule_;
  std::vector<Variable> all_;
};

/// With the multipliers as they are.
void minimise_merit(const ControlProblem& problem, Descent& descent, double tolerance,
                    double enough) {
  const Variables variables(problem, descent.schedule);
  descent.found = {};
  bool has_any = false;
  const auto merit = [&](std::span<const double> x, std::span<double> gradient) {
    Schedule schedule = variables.schedule_at(x);
    Assessment found = assess(problem, schedule, descent.multipliers, tolerance);
    const double value = found.merit;
    if (found.status == kernel::ok) {
      variables.gradient_at(schedule, found, gradient);
    }
    if (!std::exchange(has_any, true) || value < descent.found.merit) {
      descent.found = std::move(found);
      descent.schedule = std::move(schedule);
    }
    return value;
  };
  std::vector<double> x = variables.start;
  descent.gain_left = minimise_in_box(merit, x, variables.box, enough, most_calls_a_round);
}

}  // namespace

void descend(const ControlProblem& problem, Descent& descent, double tolerance) {
  Multipliers& now = descent.multipliers;
  const Assessment& found = descent.found;
  const bool has_peaks = problem.gradients.tangents().watches > 0;
  descent.is_settled = descent.is_out_of_reach = false;
  if ((has_peaks && now.heights.empty()) || (problem.probability < 1 && now.is_excused.empty())) {
    now = assess(problem, descent.schedule, now, tolerance).next;
    now.of_targets.clear();
  }
  const bool is_plain = !has_peaks && problem.margins == 0;
  // While the multipliers are far from right, there is no use in getting close.
  double unsettled = is_plain ? 0 : 1e-2;
  double last_slack = HUGE_VAL;
  double last_blur = HUGE_VAL;
  double last_miss = HUGE_VAL;
  for (int round = 0; round < most_rounds; ++round) {
    minimise_merit(problem, descent, tolerance, 0.05 * std::max(tolerance, 0.1 * unsettled));
    if (found.status != kernel::ok) {
      return;
    }
    const double worth = std::reduce(found.next.of_targets.begin(), found.next.of_targets.end());
    const bool is_near =
        found.slack + found.blur + worth * now.caution <= tolerance && found.miss <= 0;
    descent.is_settled =
        is_near && (descent.gain_left <= 0.05 * tolerance || unsettled <= 10 * tolerance);
    const bool is_hopeless = found.miss > 0.99 * last_miss && found.miss > 0 &&
                             now.penalty * found.miss * found.miss > 100;
    descent.is_out_of_reach = found.miss > 0 && (is_hopeless || now.penalty >= most_penalty);
    if (descent.is_settled || descent.is_out_of_reach || is_plain) {
      descent.is_settled |= is_plain;
      return;
    }
    now = found.next;
    now.caution = std::min(0.4 * tolerance / std::max(worth, 1e-30), 1e-4);
    const bool lags =
        found.slack > std::max(0.25 * last_slack, 0.2 * tolerance) ||
        (found.miss > 0.25 * last_miss && last_miss > now.caution && found.blur < found.slack);
    now.penalty = std::min(now.penalty * (lags ? 4 : 1), most_penalty);
    now.sharpness = std::min(
        now.sharpness * (found.blur > std::max(0.25 * last_blur, 0.2 * tolerance) ? 3 : 1), 1e6);
    unsettled = std::min(found.slack + found.blur, 1e-2);
    last_slack = found.slack;
    last_blur = found.blur;
    last_miss = found.miss;
  }
}

}  // namespace episweep
