#include "host/analysis/threshold.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <ranges>
#include <span>
#include <utility>

#include "host/analysis/golden_section.hpp"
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

/// Replicates that share a draw are alike, so together they say less than as many samples would
/// (Kish's design effect). `met` is for a value near the threshold.
std::uint64_t effective_samples(const Design& design, const std::vector<bool>& met) {
  const std::uint64_t draws = design.sampling ? design.sampling->count : design.samples();
  const std::uint64_t each = design.samples() / draws;
  const double share = static_cast<double>(std::count(met.begin(), met.end(), true)) /
                       static_cast<double>(met.size());
  double squares = 0;
  for (auto first = met.begin(); first != met.end(); first += static_cast<std::ptrdiff_t>(each)) {
    const auto own =
        static_cast<double>(std::count(first, first + static_cast<std::ptrdiff_t>(each), true));
    squares += std::pow(own / static_cast<double>(each) - share, 2);
  }
  // With few draws the spread among them is itself too unsure to be used.
  constexpr std::uint64_t least_draws = 30;
  const double gain = share * (1 - share) * static_cast<double>(draws - 1) / squares;
  return draws < least_draws || !(gain > 1)
             ? draws
             : static_cast<std::uint64_t>(
                   static_cast<double>(draws) *
                   std::min(gain, static_cast<double>(design.rows_a_draw())));
}

/// Counts the samples that meet a target, as their margins come in.
class MarginCount {
 public:
  void add(std::span<const double> margins, std::span<const double> known) {
    for (std::size_t i = 0; i < margins.size(); ++i) {
      met_ += margins[i] > 0 ? 1 : 0;
      missing_ += std::isnan(known[i]) ? 1U : 0U;
      finite_ += std::isfinite(margins[i]) ? 1 : 0;
      sum_ += std::isfinite(margins[i]) ? margins[i] : 0;
    }
    all_ += static_cast<double>(margins.size());
  }

  [[nodiscard]] Threshold::Step step(std::uint64_t point, double value, bool is_stored) const {
    return {point,    value,    met_ / all_, finite_ > 0 ? sum_ / finite_ : -HUGE_VAL,
            missing_, is_stored};
  }

 private:
  double all_ = 0;
  double met_ = 0;
  double finite_ = 0;
  double sum_ = 0;
  std::uint64_t missing_ = 0;
};

bool is_nearer(const Threshold::Step& a, const Threshold::Step& b) {
  return a.share != b.share ? a.share > b.share : a.margin > b.margin + 1e-6 * std::abs(b.margin);
}

/// Fills in all that follows from the steps. A fall that failed rows could explain is no setback.
void read_steps(Threshold& found, double probability, std::uint64_t samples) {
  found = {.steps = std::move(found.steps)};
  double best = 0;
  for (const Threshold::Step& step : found.steps) {
    const double at_most =
        step.share + static_cast<double>(step.missing) / static_cast<double>(samples);
    const bool fails_again = found.value && at_most < probability - 1e-15;
    if (fails_again ? !found.setback_fails : !found.setback && at_most < best - least_setback) {
      found.setback = step.value;
      found.setback_fails = fails_again;
    }
    found.missing += step.missing;
    best = std::max(best, step.share);
    if (!found.value) {
      (step.share >= probability ? found.value : found.before) = step.value;
      found.probability = best;
    }
  }
}

}  // namespace

/// Solves a point's samples at other values of the axis.
class ThresholdFinder::Prober {
 public:
  Prober(ThresholdFinder& finder, const Goal& goal, std::size_t axis, std::uint64_t point,
         const Context& context)
      : finder_(finder),
        goal_(goal),
        context_(context),
        input_(finder.design().scenario_inputs().size() + axis - finder.design().first_grid_axis()),
        point_(point) {}

  Threshold::Step step_at(double value) {
    MarginCount count;
    solve(value, first_indices(finder_.design().samples()),
          std::bind_front(&MarginCount::add, &count));
    return count.step(point_, value, false);
  }

  std::vector<bool> met_at(double value, std::span<const std::size_t> samples) {
    std::vector<bool> met;
    solve(value, samples, [&](const auto& margins, const auto&) { add_signs(margins, met); });
    return met;
  }

  std::vector<bool> met_at(const Threshold::Step& step) {
    if (!step.is_stored || !finder_.results_.description().has_rows) {
      return met_at(step.value, first_indices(finder_.design().samples()));
    }
    std::vector<bool> met;
    margins_of(goal_, finder_.results_, finder_.draws_, step.point)
        .for_each_piece([&](std::uint64_t, std::span<double> margins) { add_signs(margins, met); });
    return met;
  }

 private:
  static void add_signs(std::span<const double> margins, std::vector<bool>& met) {
    for (const double margin : margins) {
      met.push_back(margin > 0);
    }
  }

  template <class Visit>
  void solve(double value, std::span<const std::size_t> samples, const Visit& visit) {
    const Design& design = finder_.design();
    if (!finder_.compiled_) {
      finder_.compiled_ = std::make_unique<CompiledProblem>(
          finder_.sweep_.problem, Workload{Workload::of(design).goal, design.rows()}, context_);
    }
    while (!samples.empty()) {
      const std::size_t rows = std::min(samples.size(), most_rows_at_once);
      std::vector<double> columns(rows * goal_.margin.inputs, value);
      for (std::size_t i = 0; i < columns.size(); ++i) {
        if (i / rows != input_) {
          finder_.draws_.fill_column(i / rows, {point_ * design.samples() + samples[i % rows], 1},
                                     &columns[i]);
        }
      }
      const Solutions solved = finder_.compiled_->solve(
          RowSource::without_trajectories(columns, rows), {0, rows}, context_);
      visit(goal_.margin.of(columns, rows, solved.outputs),
            goal_.is_known.of(columns, rows, solved.outputs));
      samples = samples.subspan(rows);
    }
  }

  ThresholdFinder& finder_;
  const Goal& goal_;
  const Context& context_;
  std::size_t input_;
  std::uint64_t point_;
};

/// Narrows the gap between two values of the axis, at only the second of which enough samples meet
/// the target.
class ThresholdFinder::Bisection {
 public:
  Bisection(Prober& prober, const Threshold::Step& below, const Threshold::Step& above)
      : low(below.value),
        high(above.value),
        prober_(prober),
        met_low_(prober.met_at(below)),
        met_high_(prober.met_at(above)) {}

  /// Which of the open samples met the target at each value tried. Bisections for different shares
  /// take the same first steps, which are the dearest.
  using Tried = std::map<std::pair<double, bool>, std::vector<bool>>;

  /// If `thrifty`, a sample that is on the same side at both ends is taken to be so between them.
  /// The rows to solve then halve with the gap.
  void narrow(double share, bool thrifty, Tried& tried) {
    std::vector<std::size_t> open = first_indices(met_low_.size());
    std::ptrdiff_t settled = 0;
    for (int round = 0; round < most_halvings &&
                        high - low > narrowest_bracket * std::max(std::abs(low), std::abs(high));
         ++round) {
      std::erase_if(open, [&](std::size_t sample) {
        const bool is_settled = thrifty && met_low_[sample] == met_high_[sample];
        settled += is_settled && met_low_[sample] ? 1 : 0;
        return is_settled;
      });
      const double middle = std::midpoint(low, high);
      std::vector<bool>& met = tried[{middle, thrifty}];
      if (met.size() != open.size()) {
        met = prober_.met_at(middle, open);
      }
      const auto meeting = static_cast<double>(std::count(met.begin(), met.end(), true) + settled);
      const bool is_enough = meeting / static_cast<double>(met_low_.size()) >= share;
      (is_enough ? high : low) = middle;
      for (std::size_t i = 0; i < open.size(); ++i) {
        (is_enough ? met_high_ : met_low_)[open[i]] = met[i];
      }
    }
  }

  double low;
  double high;

 private:
  Prober& prober_;
  std::vector<bool> met_low_;
  std::vector<bool> met_high_;
};

ThresholdFinder::ThresholdFinder(const ResultFile& results, const Span& target)
    : results_(results),
      sweep_(recorded_sweep(results.description())),
      goals_(goals_of(sweep_, target)),
      draws_(sweep_.design) {
  if (std::ranges::all_of(goals_, [](const Goal& goal) { return goal.listed.has_value(); })) {
    return;
  }
  Names listed;
  for (const Span& text : sweep_.store.targets) {
    listed.push_back(fmt::format("'{}'", trimmed(text.text())));
  }
  results.description().need_rows(
      "a target that [store] does not list",
      listed.empty() ? fmt::format("write targets = [\"{}\"] there", trimmed(target.text()))
                     : "take " + in_words(listed, "or") + ", or add this one to `targets`");
}

Threshold::Step ThresholdFinder::step_at(const Goal& goal, std::uint64_t point) const {
  if (const Description& description = results_.description(); !description.has_rows) {
    const auto kept = [&](GoalOutput part) {
      return results_
          .read_point(description.columns_of(Role::target).at(static_cast<std::size_t>(part)),
                      point)
          .at(goal.listed.value());
    };
    const Summary margins = *margins_of(goal, results_, draws_, point).summary;
    return {point, 0, kept(GoalOutput::is_met),
            margins[Statistic::count] > 0 ? margins[Statistic::mean] : -HUGE_VAL,
            static_cast<std::uint64_t>(kept(GoalOutput::is_unknown))};
  }
  MarginCount count;
  const LazyColumn is_known = samples_of(goal.is_known, results_, draws_, point);
  margins_of(goal, results_, draws_, point)
      .for_each_piece([&](std::uint64_t first, std::span<double> margins) {
        std::vector<double> known(margins.size());
        is_known.read({first, known.size()}, known.data());
        count.add(margins, known);
      });
  return count.step(point, 0, true);
}

Threshold ThresholdFinder::on_grid(std::uint64_t point, std::size_t axis, const Goal& goal,
                                   double probability) const {
  const Points points(results_);
  const std::vector<double> rates =
      results_.coordinates(axis, {0, results_.description().axes[axis].size});
  std::vector<std::size_t> order = first_indices(rates.size());
  std::ranges::sort(order, {}, [&](std::size_t position) { return rates[position]; });
  Threshold found;
  for (const std::size_t position : order) {
    found.steps.emplace_back(step_at(goal, points.moved(point, {axis, position}))).value =
        rates[position];
  }
  read_steps(found, probability, sweep_.design.samples());
  return found;
}

void ThresholdFinder::seek_window(Threshold& found, Prober& prober, double probability) const {
  constexpr int most_humps = 5;
  std::vector<Threshold::Step>& steps = found.steps;
  int humps = 0;
  for (std::size_t i = 0; i < steps.size() && steps[i].share < probability && humps < most_humps;
       ++i) {
    Bracket<Threshold::Step> hump{steps[i - (i > 0 ? 1 : 0)], steps[i],
                                  steps[std::min(i + 1, steps.size() - 1)]};
    const auto& [low, top, high] = hump;
    if (is_nearer(low, top) || is_nearer(high, top) ||
        !(is_nearer(top, low) || is_nearer(top, high))) {
      continue;
    }
    ++humps;
    for (int round = 0; round < 16 && top.share < probability; ++round) {
      hump.narrow([&](double value) { return prober.step_at(value); }, is_nearer);
    }
    if (top.share >= probability) {
      steps.insert(std::ranges::upper_bound(steps, top.value, {}, &Threshold::Step::value), top);
      read_steps(found, probability, sweep_.design.samples());
      return;
    }
  }
}

void ThresholdFinder::refine(Threshold& found, std::size_t axis, const Goal& goal,
                             double probability, const Context& context) {
  refuse_controls(sweep_, "refining a threshold");
  Prober prober(*this, goal, axis, found.steps[0].point, context);
  seek_window(found, prober, probability);
  bool thrifty = true;
  Bisection::Tried tried;
  const auto narrowed = [&](double share) -> std::optional<Bisection> {
    const auto above =
        std::ranges::find_if(found.steps, [&](const auto& step) { return step.share >= share; });
    if (above == found.steps.begin() || above == found.steps.end()) {
      return std::nullopt;
    }
    Bisection bisection(prober, above[-1], *above);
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
    const Threshold::Step below = prober.step_at(bisection->low);
    const Threshold::Step above = prober.step_at(bisection->high);
    found.probability = above.share;
    sound = !thrifty || (below.share < probability && above.share >= probability);
    found.value = found.high = above.value;
    found.before = found.low = below.value;
    found.missing += sound ? std::max(below.missing, above.missing) : 0;
  }
  if (const Design& design = sweep_.design; design.samples() > 1) {
    const auto [least, most] = plausible_shares(
        design.replicates && found.value
            ? effective_samples(design,
                                prober.met_at(*found.value, first_indices(design.samples())))
            : (design.sampling ? design.sampling->count : design.samples()),
        probability);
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
