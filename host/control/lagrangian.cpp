#include "host/control/lagrangian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace episweep {
namespace {

/// Times closer than this share of the span begin one segment, as they make one stop.
constexpr double least_segment = 1e-13;

/// A comparison that has no number misses by this.
constexpr double hopeless_miss = 50;

void sort_knots(std::vector<double>& knots, double span) {
  std::erase_if(knots, [&](double time) { return time > span * (1 - least_segment); });
  std::ranges::sort(knots);
  const auto repeats =
      std::ranges::unique(knots, [&](double a, double b) { return b - a < span * least_segment; });
  knots.erase(repeats.begin(), repeats.end());
}

/// The nearest weights that are not below 0 and add up to 1.
void project_on_simplex(std::span<double> weights) {
  const double top = std::ranges::max(weights);
  std::vector<double> sorted;
  for (double& weight : weights) {
    weight -= top;
    sorted.insert(sorted.end(), weight > -1 ? 1 : 0, weight);
  }
  std::ranges::sort(sorted, std::greater());
  double sum = 0;
  double level = 0;
  for (std::size_t i = 0; i < sorted.size() && (i == 0 || sorted[i] > level); ++i) {
    sum += sorted[i];
    level = (sum - 1) / static_cast<double>(i + 1);
  }
  for (double& weight : weights) {
    weight = std::max(weight - level, 0.0);
  }
}

class Assessor {
 public:
  Assessor(const ControlProblem& problem, const Multipliers& multipliers, std::vector<double> knots)
      : problem_(problem),
        now_(multipliers),
        watches_(problem.gradients.tangents().watches),
        parts_(problem.samples.size()) {
    const std::size_t samples = parts_.size();
    found_.knots = std::move(knots);
    found_.misses.resize(samples * problem.margins);
    found_.next = now_;
    found_.next.of_targets.resize(samples * problem.margins);
    found_.next.shares.resize(samples * watches_ * now_.knots.size());
    found_.next.heights.resize(samples * watches_);
    for (const double knot : found_.knots) {
      const auto after = std::ranges::upper_bound(now_.knots, knot + problem.span * least_segment);
      intervals_.push_back(static_cast<std::size_t>(after - now_.knots.begin() - 1));
    }
  }

  /// Calls for different samples may run at once.
  void add(std::size_t sample, Linearisation& solved) {
    Part& part = parts_[sample];
    if (part.status = solved.status(); part.status != kernel::ok) {
      return;
    }
    const std::vector<double> exact = solved.outputs();
    const std::vector<double> soft =
        watches_ == 0 ? exact : solved.outputs([&](std::size_t watch, std::span<double> highest) {
          return soften(sample * watches_ + watch, highest);
        });
    std::vector<double> weights(exact.size());
    const double weight = weights[problem_.objective] =
        1 / (problem_.unit * static_cast<double>(parts_.size()));
    part.objective = part.value = weight * exact[problem_.objective];
    part.merit = weight * soft[problem_.objective];
    part.blur = std::abs(part.merit - part.objective);
    for (std::size_t j = 0; j < problem_.margins; ++j) {
      const std::size_t output = problem_.objective + 1 + j;
      const std::size_t place = sample * problem_.margins + j;
      // The inverse sine tames a miss that grows exponentially.
      const auto miss_of = [&](double margin) {
        return std::fmin(std::asinh(-margin / problem_.margin_units[j]), hopeless_miss);
      };
      const double miss = found_.misses[place] = miss_of(exact[output]);
      const double seen = miss_of(soft[output]) + now_.caution;
      const double before = now_.of_targets.empty() ? 0 : now_.of_targets[place];
      const bool counts = now_.is_excused.empty() || !now_.is_excused[sample];
      const double after = found_.next.of_targets[place] =
          counts ? std::max(before + now_.penalty * seen, 0.0) : 0;
      part.merit += (after * after - before * before) / (2 * now_.penalty);
      if (after > 0) {
        weights[output] = -after / std::hypot(problem_.margin_units[j], soft[output]);
        part.value += after * miss;
        part.slack += after * std::abs(seen);
        part.blur += after * std::abs(miss + now_.caution - seen);
      }
    }
    part.gradient = solved.gradient(weights);
  }

  /// In the samples' order, so that no thread's timing changes a bit.
  Assessment total() {
    const auto sum_of = [&](double Part::* member) {
      return std::accumulate(parts_.begin(), parts_.end(), 0.0,
                             [&](double sum, const Part& part) { return sum + part.*member; });
    };
    found_.status = std::ranges::max(parts_, {}, &Part::status).status;
    if (found_.status != kernel::ok) {
      return std::move(found_);
    }
    Gradient& gradient = found_.gradient = parts_[0].gradient;
    for (const Part& part : std::span(parts_).subspan(1)) {
      std::ranges::transform(gradient.values, part.gradient.values, gradient.values.begin(),
                             std::plus());
      std::ranges::transform(gradient.slopes, part.gradient.slopes, gradient.slopes.begin(),
                             std::plus());
    }
    if (!std::isfinite(
            std::reduce(gradient.values.begin(), gradient.values.end(), sum_of(&Part::merit)))) {
      found_.status = kernel::not_finite;
      return std::move(found_);
    }
    found_.merit = sum_of(&Part::merit);
    found_.objective = sum_of(&Part::objective);
    found_.value = sum_of(&Part::value);
    found_.slack = sum_of(&Part::slack);
    found_.blur = sum_of(&Part::blur);
    if (problem_.margins > 0) {
      excuse_the_worst();
    }
    return std::move(found_);
  }

 private:
  struct Part {
    kernel::Status status = kernel::ok;
    double merit = 0;
    double objective = 0;
    double value = 0;
    double slack = 0;
    double blur = 0;
    Gradient gradient;
  };

  double soften(std::size_t peak, std::span<double> highest) {
    const std::size_t count = now_.knots.size();
    std::vector<double> tops(count, -HUGE_VAL);
    std::vector<std::size_t> places(count);
    for (std::size_t segment = 0; segment < highest.size(); ++segment) {
      if (const std::size_t i = intervals_[segment]; highest[segment] > tops[i]) {
        tops[i] = highest[segment];
        places[i] = segment;
      }
    }
    const double top = std::ranges::max(tops);
    const std::span<double> shares = std::span(found_.next.shares).subspan(peak * count, count);
    found_.next.heights[peak] = std::max(std::abs(top), 1e-100);
    if (now_.heights.empty()) {
      shares[static_cast<std::size_t>(std::ranges::max_element(tops) - tops.begin())] = 1;
    }
    const std::vector<double> before(shares.begin(), shares.end());
    const double sharpness =
        now_.sharpness / (now_.heights.empty() ? found_.next : now_).heights[peak];
    std::ranges::transform(before, tops, shares.begin(), [&](double share, double own) {
      return share + sharpness * (own - top);
    });
    project_on_simplex(shares);
    std::ranges::fill(highest, 0);
    double value = top;
    for (std::size_t i = 0; i < count; ++i) {
      value += (shares[i] > 0 ? shares[i] * (tops[i] - top) : 0) -
               std::pow(shares[i] - before[i], 2) / (2 * sharpness);
      highest[places[i]] += shares[i];
    }
    return value;
  }

  void excuse_the_worst() {
    std::vector<std::pair<double, std::size_t>> worst;
    worst.reserve(parts_.size());
    for (std::size_t sample = 0; sample < parts_.size(); ++sample) {
      worst.emplace_back(
          std::ranges::max(
              std::span(found_.misses).subspan(sample * problem_.margins, problem_.margins)),
          sample);
    }
    const auto all = static_cast<double>(worst.size());
    auto needed = static_cast<std::ptrdiff_t>(problem_.probability * all);
    needed += static_cast<double>(needed) / all < problem_.probability || needed == 0 ? 1 : 0;
    std::ranges::nth_element(worst, worst.begin() + needed - 1);
    found_.miss = worst.begin()[needed - 1].first;
    found_.next.is_excused.assign(worst.size(), false);
    for (auto other = worst.begin() + needed; other != worst.end(); ++other) {
      found_.next.is_excused[other->second] = true;
    }
  }

  const ControlProblem& problem_;
  const Multipliers& now_;
  std::size_t watches_;
  std::vector<std::size_t> intervals_;  // of each segment
  std::vector<Part> parts_;
  Assessment found_;
};

}  // namespace

void Multipliers::move_to(const std::vector<double>& other_knots, double span) {
  const auto end_of = [&](const std::vector<double>& all, std::size_t i) {
    return i + 1 < all.size() ? all[i + 1] : span;
  };
  std::vector<double> moved(heights.size() * other_knots.size());
  for (std::size_t from = 0, to = 0; from < knots.size() && to < other_knots.size();) {
    const double end = std::min(end_of(knots, from), end_of(other_knots, to));
    const double part =
        (end - std::max(knots[from], other_knots[to])) / (end_of(knots, from) - knots[from]);
    for (std::size_t peak = 0; peak < heights.size(); ++peak) {
      moved[peak * other_knots.size() + to] += part * shares[peak * knots.size() + from];
    }
    ++(end == end_of(knots, from) ? from : to);
  }
  shares = std::move(moved);
  knots = other_knots;
}

std::vector<double> knots_of(const Schedule& schedule, double span) {
  std::vector<double> knots;
  for (const Curve& curve : schedule) {
    knots.insert(knots.end(), curve.times.begin(), curve.times.end());
  }
  sort_knots(knots, span);
  return knots;
}

Assessment assess(const ControlProblem& problem, const Schedule& schedule,
                  const Multipliers& multipliers, double tolerance,
                  std::span<const double> more_knots) {
  Solver solver = problem.gradients.solver();
  solver.rtol = 0.01 * tolerance;
  Gradients::Call call{problem.samples, knots_of(schedule, problem.span), {}, {}, solver};
  call.knots.insert(call.knots.end(), more_knots.begin(), more_knots.end());
  call.knots.insert(call.knots.end(), multipliers.knots.begin(), multipliers.knots.end());
  sort_knots(call.knots, problem.span);
  for (std::size_t i = 0; i < schedule.size(); ++i) {
    const Control& control = problem.controls[i];
    std::vector<Piece>& pieces = call.paths.emplace_back(pieces_of(schedule[i], control));
    // Each begins with its segment, to the bit.
    std::erase_if(pieces, [&](const Piece& piece) {
      return piece.time > problem.span * (1 - least_segment);
    });
    for (Piece& piece : pieces) {
      piece.time = std::ranges::upper_bound(call.knots, piece.time)[-1];
    }
    call.scales.push_back(problem.is_free[i] ? control.high - control.low : 0);
  }
  Assessor assessor(problem, multipliers, call.knots);
  problem.gradients.solve(call, std::bind_front(&Assessor::add, &assessor), problem.context);
  problem.on_solved(problem.samples.size());
  return assessor.total();
}

}  // namespace episweep
