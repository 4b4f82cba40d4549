#include "host/control/search.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "host/control/descent.hpp"
#include "host/control/mesh.hpp"
#include "host/support/random.hpp"

namespace episweep {
namespace {

/// These are shares of the objective: for telling the starts apart, and that the search aims for.
constexpr double rough_tolerance = 1e-4;
constexpr double fine_tolerance = 1e-6;
/// A peak that is held level takes far more pieces, and far more steps, for each digit.
constexpr double tolerance_with_peaks = 5e-6;

constexpr int most_levels = 16;
constexpr std::size_t most_intervals = 600;

/// Starts are compared, and the mesh is made, on so many of the samples.
constexpr std::size_t scouting_samples = 16;

/// Start number 0 is the middle of every range, 1 and 2 are the bounds, and 3 and 4 are pulses. The
/// rest are random.
constexpr int plain_starts = 3;
constexpr int all_starts = 8;

Schedule start_number(const ControlProblem& problem, const Schedule& held, int number) {
  return first_schedule(problem, held, [&](std::size_t control, double time) {
    const std::array shapes{0.5, 0.0, 1.0, time < 0.3 ? 1.0 : 0.0,
                            time < 0.3 || time > 0.7 ? 0.0 : 1.0};
    const auto stretch = static_cast<std::uint64_t>(6 * time);
    return number < std::ssize(shapes)
               ? shapes.at(static_cast<std::size_t>(number))
               : Random(stretch + 8 * (control + 1000ULL * static_cast<unsigned>(number)))
                     .uniform();
  });
}

/// Sets the units from the plain starts. Returns how the first has failed, if they all have.
kernel::Status find_units(ControlProblem& problem, const Schedule& held) {
  problem.unit = 1;
  problem.margin_units.assign(problem.margins, 1);
  std::vector<Assessment> tried;
  kernel::Status failure = kernel::ok;
  for (int number = 0; number < (problem.margins > 0 || tried.empty() ? plain_starts : 1);
       ++number) {
    Assessment found = assess(problem, start_number(problem, held, number), {}, rough_tolerance);
    failure = failure == kernel::ok ? found.status : failure;
    tried.insert(tried.end(), found.status == kernel::ok ? 1 : 0, found);
  }
  if (tried.empty()) {
    return failure;
  }
  double largest = 0;
  for (const Assessment& one : tried) {
    largest = std::max(largest, std::abs(one.objective));
  }
  problem.unit =
      tried[0].objective != 0 ? std::abs(tried[0].objective) : (largest > 0 ? largest : 1);
  for (std::size_t j = 0; j < problem.margins; ++j) {
    const auto [least, most] =
        std::ranges::minmax(tried, {}, [&](const Assessment& one) { return one.misses[j]; });
    const double low = std::sinh(least.misses[j]);
    const double high = std::sinh(most.misses[j]);
    const double unit =
        std::min(high - low, std::max(1.0, std::min(std::abs(low), std::abs(high))));
    problem.margin_units[j] = unit > 0 ? unit : 1;
  }
  return kernel::ok;
}

/// The lower, the better.
std::pair<double, double> rank_of(const Descent& one) {
  const bool has_failed = one.found.status != kernel::ok;
  return {
      has_failed ? HUGE_VAL : (one.is_out_of_reach || one.found.miss > 1e-2 ? one.found.miss : 0),
      one.found.value};
}

/// The mean gap between two schedules with the same knots, as a share of the range.
double distance(const ControlProblem& problem, const Schedule& a, const Schedule& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    double sum = 0;
    for (std::size_t knot = 0; knot < a[i].values.size(); ++knot) {
      sum += std::abs(a[i].values[knot] - b[i].values[knot]);
    }
    largest = std::max(largest, sum / static_cast<double>(a[i].values.size()) /
                                    (problem.controls[i].high - problem.controls[i].low));
  }
  return largest;
}

/// A target with two sides may suit one cluster of samples or another. So each sample's own best
/// schedule is a start too.
std::vector<Schedule> starts_of_samples(const ControlProblem& problem, const Schedule& held) {
  std::vector<Schedule> starts;
  const auto count = static_cast<double>(problem.samples.size());
  if (problem.margins < 2 || (1 - problem.probability) * count < 1) {
    return starts;
  }
  ControlProblem alone = problem;
  for (const RowInputs& sample : problem.samples) {
    alone.samples = {sample};
    Descent one{start_number(alone, held, 0)};
    one.multipliers.knots = knots_of(one.schedule, problem.span);
    descend(alone, one, rough_tolerance);
    starts.push_back(std::move(one.schedule));
  }
  return starts;
}

/// The different optima that the starts lead to, the best first. If the plain starts agree, no more
/// are tried.
std::vector<Descent> rough_optima(const ControlProblem& problem, const Schedule& held) {
  std::vector<Descent> found;
  const auto descend_from = [&](Schedule start) {
    Descent one{std::move(start)};
    one.multipliers.knots = knots_of(one.schedule, problem.span);
    descend(problem, one, rough_tolerance);
    const auto same = std::ranges::find_if(found, [&](const Descent& other) {
      return distance(problem, one.schedule, other.schedule) < 0.02 ||
             (std::abs(one.found.value - other.found.value) < 3 * rough_tolerance &&
              std::abs(rank_of(one).first - rank_of(other).first) < 1e-2);
    });
    if (same == found.end() && one.found.status == kernel::ok) {
      found.push_back(std::move(one));
    } else if (same != found.end() && rank_of(one) < rank_of(*same)) {
      *same = std::move(one);
    }
  };
  for (int number = 0; number < plain_starts ||
                       (number < all_starts && (found.size() != 1 || found[0].is_out_of_reach));
       ++number) {
    descend_from(start_number(problem, held, number));
  }
  std::ranges::for_each(starts_of_samples(problem, held), descend_from);
  std::ranges::sort(found, {}, rank_of);
  return found;
}

/// A schedule on its way to the finest mesh.
class Refinement {
 public:
  Refinement(const ControlProblem& problem, Descent start)
      : problem_(problem), descent(std::move(start)) {}

  /// It gives up once it cannot hope to get below `to_beat`.
  void run(double to_beat) {
    for (int level = 0; level < most_levels && descent.found.status == kernel::ok; ++level) {
      const Residual residual = residual_of(problem_, descent.schedule, descent.multipliers);
      doubt = gain_a_residual_ * residual.total;
      const bool is_enough = level > 0 && doubt < aim_ && !descent.is_out_of_reach;
      if ((is_enough && tolerance_ == aim_) || residual.knots.size() > most_intervals ||
          std::isinf(residual.total) ||
          (level > 1 && descent.found.value - 10 * std::max(doubt, last_gain_) > to_beat) ||
          !refine(residual)) {
        break;
      }
      if (level > 0 && take_jumps(true)) {
        return;
      }
    }
    if (tolerance_ > aim_ && !descent.is_out_of_reach) {
      descend(problem_, descent, aim_);
    }
    take_jumps(false);
  }

  /// Of a schedule that was found for other samples.
  void adapt() {
    descent.multipliers = {.penalty = descent.multipliers.penalty,
                           .knots = descent.multipliers.knots};
    descend(problem_, descent, tolerance_ = aim_);
    if (descent.found.status == kernel::ok) {
      doubt = gain_a_residual_ * residual_of(problem_, descent.schedule, descent.multipliers).total;
    }
    if (!(doubt < 5 * aim_) || descent.is_out_of_reach) {
      descent.schedule = smooth_ ? smooth_->schedule : descent.schedule;
      descend(problem_, descent, aim_);
      run(HUGE_VAL);
    }
  }

 private:
  /// Returns whether it is worth going on.
  bool refine(const Residual& residual) {
    const Descent before = descent;
    descent.schedule = refined(problem_, descent.schedule, residual);
    Multipliers& multipliers = descent.multipliers;
    if (before.is_out_of_reach) {
      multipliers = {.knots = multipliers.knots};
    }
    const std::vector<double> knots = knots_of(descent.schedule, problem_.span);
    multipliers.sharpness *=
        static_cast<double>(multipliers.knots.size()) / static_cast<double>(knots.size());
    multipliers.move_to(knots, problem_.span);
    tolerance_ = std::clamp(0.02 * doubt, aim_, tolerance_);
    descend(problem_, descent, tolerance_);
    if (descent.found.status != kernel::ok) {
      descent = before;
      return false;
    }
    if (before.is_out_of_reach || descent.is_out_of_reach) {
      return descent.found.miss < 0.98 * before.found.miss || !descent.is_out_of_reach;
    }
    last_gain_ = std::abs(before.found.value - descent.found.value);
    gain_a_residual_ =
        std::max(last_gain_ / std::max(residual.total, 1e-300), 0.1 * gain_a_residual_);
    return true;
  }

  /// Takes the schedule with jumps if that is no worse, and with `must_end` only if it is final
  /// too.
  bool take_jumps(bool must_end) {
    const auto jumping =
        descent.is_out_of_reach ? std::nullopt : with_jumps(problem_, descent.schedule);
    if (!jumping) {
      return false;
    }
    Descent other{*jumping, descent.multipliers};
    descend(problem_, other, 0.1 * aim_);
    if (!other.is_settled || other.found.value > descent.found.value + 0.3 * aim_) {
      return false;
    }
    if (must_end) {
      const double left = std::max(gain_a_residual_, 1.0) *
                          residual_of(problem_, other.schedule, other.multipliers).total;
      if (left > aim_) {
        return false;
      }
      doubt = left;
    }
    smooth_ = std::exchange(descent, std::move(other));
    return true;
  }

  const ControlProblem& problem_;
  double aim_ = problem_.gradients.tangents().watches > 0 ? tolerance_with_peaks : fine_tolerance;
  double tolerance_ = rough_tolerance;
  double last_gain_ = HUGE_VAL;
  double gain_a_residual_ = 1;     // as the last refinement has shown it
  std::optional<Descent> smooth_;  // from before the jumps

 public:
  Descent descent;
  double doubt = HUGE_VAL;
};

double share_that_meets(const ControlProblem& problem, const Assessment& found) {
  double count = 0;
  for (std::size_t first = 0; first < found.misses.size(); first += problem.margins) {
    count += std::ranges::max(std::span(found.misses).subspan(first, problem.margins)) <= 0 ? 1 : 0;
  }
  return found.misses.empty() ? 1 : count / static_cast<double>(problem.samples.size());
}

}  // namespace

BestSchedule best_schedule(ControlProblem& problem, const Schedule& held) {
  const std::vector<RowInputs> all = problem.samples;
  if (all.size() > 2 * scouting_samples) {
    problem.samples.resize(scouting_samples);
    for (std::size_t i = 0; i < scouting_samples; ++i) {
      problem.samples[i] = all[(2 * i + 1) * all.size() / (2 * scouting_samples)];
    }
  }
  if (const kernel::Status status = find_units(problem, held); status != kernel::ok) {
    return {held, Verdict::not_converged, status};
  }
  std::vector<Descent> optima = rough_optima(problem, held);
  // Tolerances are shares of the least objective, which may be far below that at the start.
  if (const double size = optima.empty() ? 1 : std::max(std::abs(optima[0].found.objective), 1e-4);
      size < 0.2) {
    problem.unit *= size;
    for (Descent& one : optima) {
      one.multipliers = {.knots = one.multipliers.knots};
      descend(problem, one, rough_tolerance);
    }
  }
  std::vector<std::unique_ptr<Refinement>> refined;
  const auto rank = [](const auto& one) { return rank_of(one->descent); };
  for (Descent& one : std::span(optima).first(std::min<std::size_t>(optima.size(), 4))) {
    const bool has_one = !refined.empty() && rank(refined[0]).first == 0;
    const double to_beat = has_one ? rank(refined[0]).second : HUGE_VAL;
    refined.push_back(std::make_unique<Refinement>(problem, std::move(one)));
    refined.back()->run(to_beat);
    std::ranges::sort(refined, {}, rank);
  }
  if (refined.empty()) {
    return {held, Verdict::not_converged, kernel::not_finite};
  }
  BestSchedule best;
  if (refined.size() > 1 && rank(refined[1]).first == 0 &&
      rank(refined[1]).second > rank(refined[0]).second + 10 * rough_tolerance) {
    best.rival = refined[1]->descent.found.objective * problem.unit;
  }
  Refinement& winner = *refined[0];
  if (std::exchange(problem.samples, all).size() < all.size()) {
    best.rival.reset();
    winner.adapt();
  }
  const Descent& last = winner.descent;
  best.schedule = tidied(problem, last.schedule);
  best.status = last.found.status;
  best.objective = last.found.objective * problem.unit;
  best.doubt = std::max({winner.doubt, last.found.slack + last.found.blur, last.gain_left});
  best.share_met = share_that_meets(problem, last.found);
  const bool is_sound =
      last.found.status == kernel::ok && last.found.miss <= 0 && best.doubt <= most_doubt;
  best.verdict = last.is_out_of_reach ? Verdict::infeasible
                                      : (is_sound ? Verdict::ok : Verdict::not_converged);
  return best;
}

}  // namespace episweep
