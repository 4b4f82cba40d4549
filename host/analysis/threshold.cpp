#include "host/analysis/threshold.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <ranges>
#include <span>
#include <utility>

#include "host/analysis/probability.hpp"
#include "host/model/algebra/derivative.hpp"
#include "host/run/describe.hpp"
#include "host/store/points.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// A smaller fall in the probability is within the noise of a few samples.
constexpr double least_setback = 0.01;

/// Bisection goes on well past the solver's own digits, as its last steps cost next to nothing.
constexpr double narrowest_bracket = 1e-10;
constexpr int most_halvings = 70;
constexpr std::size_t most_rows_at_once = 1U << 18U;

/// The shares of the samples at which the true probability could be the wanted one, at 95%
/// confidence. They are the ranks of the usual interval for a quantile, which assumes no
/// distribution.
std::pair<double, double> plausible_shares(std::uint64_t samples, double probability) {
  const auto counts = std::views::iota(std::uint64_t{0}, samples + 2);
  const auto first_below = [&](double tail) {
    return static_cast<double>(*std::ranges::partition_point(counts, [&](std::uint64_t hits) {
      return binomial_tail(hits, samples, probability) >= tail;
    }));
  };
  const auto all = static_cast<double>(samples);
  return {(first_below(0.975) - 1) / all, first_below(0.025) / all};
}

}  // namespace

/// Narrows the gap between two values of the axis, at only the second of which enough samples meet
/// the target.
class ThresholdFinder::Bisection {
 public:
  Bisection(const ThresholdFinder& finder, const Goal& goal, std::size_t input,
            const Threshold::Step& below, const Threshold::Step& above, const Context& context)
      : low(below.value),
        high(above.value),
        finder_(finder),
        goal_(goal),
        context_(context),
        input_(input),
        first_row_(below.point * finder.sweep_.design.samples()) {
    for (const auto& [step, met] : {std::pair{&below, &met_low_}, {&above, &met_high_}}) {
      goal.margin.of(finder.results_, finder.draws_, step->point)
          .for_each_piece([&, flags = met](std::uint64_t, std::span<double> margins) {
            for (const double margin : margins) {
              flags->push_back(margin > 0);
            }
          });
    }
  }

  /// Which of the open samples met the target at each value tried. Bisections for different shares
  /// take the same first steps, which are the dearest.
  using Tried = std::map<std::pair<double, bool>, std::vector<bool>>;

  /// If `thrifty`, a sample that is on the same side at both ends is taken to be so between them.
  /// The rows to solve then halve with the gap.
  void narrow(double share, bool thrifty, Tried& tried) {
    std::vector<std::size_t> open = first_indices(met_low_.size());
    std::uint64_t settled = 0;
    for (int round = 0; round < most_halvings &&
                        high - low > narrowest_bracket * std::max(std::abs(low), std::abs(high));
         ++round) {
      std::erase_if(open, [&](std::size_t sample) {
        const bool is_settled = thrifty && met_low_[sample] == met_high_[sample];
        settled += is_settled && met_low_[sample] ? 1U : 0U;
        return is_settled;
      });
      const double middle = std::midpoint(low, high);
      std::vector<bool>& met = tried[{middle, thrifty}];
      if (met.size() != open.size()) {
        met = met_at(middle, open);
      }
      const bool is_enough = share_of(met, settled) >= share;
      (is_enough ? high : low) = middle;
      for (std::size_t i = 0; i < open.size(); ++i) {
        (is_enough ? met_high_ : met_low_)[open[i]] = met[i];
      }
    }
  }

  /// By solving every sample.
  double share_at(double value) {
    return share_of(met_at(value, first_indices(met_low_.size())), 0);
  }

  double low;
  double high;
  std::uint64_t missing = 0;  // in the last rows that were solved

 private:
  [[nodiscard]] double share_of(const std::vector<bool>& met, std::uint64_t others) const {
    return (static_cast<double>(std::count(met.begin(), met.end(), true)) +
            static_cast<double>(others)) /
           static_cast<double>(met_low_.size());
  }

  std::vector<bool> met_at(double value, std::span<const std::size_t> samples) {
    std::vector<bool> met;
    missing = 0;
    while (!samples.empty()) {
      const std::size_t rows = std::min(samples.size(), most_rows_at_once);
      std::vector<double> columns(rows * goal_.margin.inputs, value);
      for (std::size_t i = 0; i < columns.size(); ++i) {
        if (i / rows != input_) {
          finder_.draws_.fill_column(i / rows, {first_row_ + samples[i % rows], 1}, &columns[i]);
        }
      }
      const Solutions solved = finder_.compiled_->solve(
          RowSource::without_trajectories(columns, rows), {0, rows}, context_);
      for (const double margin : goal_.margin.of(columns, rows, solved)) {
        met.push_back(margin > 0);
      }
      for (const double known : goal_.is_known.of(columns, rows, solved)) {
        missing += std::isnan(known) ? 1U : 0U;
      }
      samples = samples.subspan(rows);
    }
    return met;
  }

  const ThresholdFinder& finder_;
  const Goal& goal_;
  const Context& context_;
  std::size_t input_;
  std::uint64_t first_row_;
  std::vector<bool> met_low_;
  std::vector<bool> met_high_;
};

ThresholdFinder::ThresholdFinder(const ResultFile& results, const Span& target)
    : results_(results),
      sweep_(recorded_sweep(results.description())),
      goals_(FormulaReader(sweep_.problem, false).goals(target)),
      draws_(sweep_.design) {}

double ThresholdFinder::share_meeting(const Goal& goal, std::uint64_t point,
                                      std::uint64_t& missing) const {
  std::uint64_t met = 0;
  goal.margin.of(results_, draws_, point)
      .for_each_piece([&](std::uint64_t, std::span<double> margins) {
        for (const double margin : margins) {
          met += margin > 0 ? 1U : 0U;
        }
      });
  goal.is_known.of(results_, draws_, point)
      .for_each_piece([&](std::uint64_t, std::span<double> piece) {
        missing += static_cast<std::uint64_t>(
            std::ranges::count_if(piece, [](double x) { return std::isnan(x); }));
      });
  return static_cast<double>(met) / static_cast<double>(sweep_.design.samples());
}

Threshold ThresholdFinder::on_grid(std::uint64_t point, std::size_t axis, const Goal& goal,
                                   double probability) const {
  const Points points(results_);
  const std::vector<double> rates =
      results_.coordinates(axis, {0, results_.description().axes[axis].size});
  std::vector<std::size_t> order = first_indices(rates.size());
  std::ranges::sort(order, {}, [&](std::size_t position) { return rates[position]; });
  Threshold found;
  double best = 0;
  for (const std::size_t position : order) {
    const std::uint64_t here = points.moved(point, {axis, position});
    const double share = share_meeting(goal, here, found.missing);
    found.steps.push_back({here, rates[position], share});
    const bool fails_again = found.value && share < probability;
    if (fails_again ? !found.setback_fails : !found.setback && share < best - least_setback) {
      found.setback = rates[position];
      found.setback_fails = fails_again;
    }
    best = std::max(best, share);
    if (!found.value) {
      (share >= probability ? found.value : found.before) = rates[position];
      found.probability = best;
    }
  }
  return found;
}

void ThresholdFinder::refine(Threshold& found, std::size_t axis, const Goal& goal,
                             double probability, const Context& context) {
  const std::size_t input =
      sweep_.design.scenario_inputs().size() + axis - sweep_.design.first_grid_axis();
  bool thrifty = true;
  Bisection::Tried tried;
  const auto narrowed = [&](double share) -> std::optional<Bisection> {
    const auto above =
        std::ranges::find_if(found.steps, [&](const auto& step) { return step.share >= share; });
    if (above == found.steps.begin() || above == found.steps.end()) {
      return std::nullopt;
    }
    if (!compiled_) {
      compiled_ = std::make_unique<CompiledProblem>(
          sweep_.problem, Workload{Workload::of(sweep_.design).goal, sweep_.design.rows()},
          context);
    }
    Bisection bisection(*this, goal, input, above[-1], *above, context);
    bisection.narrow(share, thrifty, tried);
    return bisection;
  };
  found.is_refined = true;
  found.low = std::nan("");
  found.high = found.value.value_or(found.low);
  // The thrifty answer is checked with every sample, and is sought again in full if it is wrong.
  for (bool sound = false; !sound; thrifty = sound && thrifty) {
    auto bisection = narrowed(probability);
    if (!bisection) {
      break;
    }
    const double share_below = bisection->share_at(bisection->low);
    const std::uint64_t missing_below = bisection->missing;
    found.probability = bisection->share_at(bisection->high);
    sound = !thrifty || (share_below < probability && found.probability >= probability);
    found.value = found.high = bisection->high;
    found.before = found.low = bisection->low;
    found.missing += sound ? std::max(missing_below, bisection->missing) : 0;
  }
  if (sweep_.design.samples() > 1) {
    const auto [least, most] = plausible_shares(sweep_.design.sampling->count, probability);
    const auto low = narrowed(least);
    const auto high = narrowed(most);
    found.low = low ? low->high : std::nan("");
    found.high = high ? high->high : std::nan("");
    if (most <= found.steps[0].share) {
      found.high = found.steps[0].value;
    }
  }
}

void warn_of_threshold(const Threshold& found, const std::string& axis, const std::string& where,
                       RepeatedWarnings& warnings) {
  if (!found.value) {
    warnings.add("no value meets the target",
                 fmt::format("{}no value of {} meets the target often enough: the highest "
                             "probability is {:.4g}. Widen the axis, or ease the target",
                             where, axis, found.probability));
  }
  if (found.setback) {
    warnings.add(
        "the response is not monotone",
        fmt::format("{}the response is not monotone: {} at {} = {}", where,
                    found.setback_fails ? "the target is missed again" : "the probability falls",
                    axis, *found.setback));
  }
  if (found.missing > 0) {
    warnings.add("rows have no value",
                 fmt::format("{}{} failed or gave NaN, and count as missing the target", where,
                             counted(found.missing, "row")));
  }
  if (found.is_refined && found.value && found.before &&
      (std::isnan(found.low) || std::isnan(found.high))) {
    warnings.add("the interval is open", where +
                                             "the interval for the sampling error has an end that "
                                             "is not known. Take more samples, or widen the axis");
  }
}

std::size_t searched_axis(const ResultFile& results, const Span& name,
                          const std::vector<Span>& conditions) {
  const Points points(results);
  const std::size_t axis = points.axis_named(name);
  const ResultAxis& about = results.description().axes[axis];
  if (!about.labels.empty()) {
    name.fail("scenarios have no order", "name an axis of the [grid]");
  }
  for (const Span& condition : conditions) {
    if (points.locate(condition).axis == axis) {
      throw InputError(fmt::format("{} cannot fix '{}', since {} searches it; remove one of them",
                                   option("where"), about.name, option("over")));
    }
  }
  return axis;
}

}  // namespace episweep
