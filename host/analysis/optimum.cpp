#include "host/analysis/optimum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "host/analysis/design_warnings.hpp"
#include "host/analysis/global_search.hpp"
#include "host/model/algebra/derivative.hpp"
#include "host/problem/formulas.hpp"
#include "host/support/options.hpp"
#include "host/support/stopwatch.hpp"

namespace episweep {
namespace {

/// The whole cube is first explored with this many samples at most, and its best regions with all.
constexpr std::size_t exploring_samples = 100;
constexpr std::size_t most_rows_a_batch = 1U << 20U;
constexpr std::size_t usual_points_a_call = 40;

class Optimizer {
 public:
  Optimizer(Sweep sweep, const OptimizeOptions& options, const Context& context)
      : options_(options),
        context_(context),
        sweep_(std::move(sweep)),
        draws_(design_),
        first_axis_(design_.scenario_inputs().size()) {
    for (std::size_t axis = 0; axis < design_.grid.size(); ++axis) {
      free_.insert(free_.end(), design_.grid[axis].rule.count > 1 ? 1 : 0, axis);
    }
    if (free_.empty()) {
      throw InputError(
          "the sweep has nothing to choose; give each control a range in [grid], as in `tau = [0, "
          "1]`");
    }
    if (design_.samples() > limits::optimized_samples) {
      throw InputError("a search takes " + counted(limits::optimized_samples, "sample") +
                       " at most; lower the count in [sample]");
    }
    FormulaReader reader(sweep_.problem, true);
    objective_ = reader.number(options.objective);
    if (options.target) {
      goal_ = reader.joint_goal(*options.target);
    }
    sweep_.problem.trajectories.clear();
    sweep_.problem.times.clear();
    const auto lowered = std::make_shared<const LoweredProblem>(sweep_.problem);
    tell_of_system(sweep_, lowered->system, context);
    context.tell(design_warnings(design_));
    engine_ = std::make_unique<AuditedProblem>(
        lowered, Workload::of_search(usual_points_a_call * design_.samples()), context);
  }

  [[nodiscard]] std::size_t scenarios() const {
    return std::max<std::size_t>(design_.scenarios.size(), 1);
  }

  Optimum find(std::size_t scenario) {
    Random random(options_.seed);
    scenario_ = scenario;
    take_samples(std::min<std::size_t>(design_.samples(), exploring_samples), "exploring", 0.1);
    Exploration first = explored(random);
    take_samples(design_.samples(), "closing in", 0.5);
    Candidate best = challenged(polish(first.optima, tolerance(), scorer_, random), first, random);
    const auto is_near = [&](const Candidate& other) { return distance(other, best) < 0.15; };
    if (samples_ > exploring_samples && std::ranges::none_of(first.optima, is_near)) {
      progress_.stage = "exploring with every sample";
      first = explored(random);
      best = polish(first.optima, tolerance(), scorer_, random, best);
    }
    return described(best, first.is_confirmed);
  }

 private:
  [[nodiscard]] bool is_small() const { return free_.size() <= 4; }
  [[nodiscard]] bool is_cheap() const { return design_.samples() <= 4; }

  [[nodiscard]] double tolerance() const {
    return is_small() && is_cheap() ? 1e-10 : (is_small() || is_cheap() ? 1e-6 : 1e-4);
  }

  Exploration explored(Random& random) {
    const SearchEffort effort{is_cheap() ? 3000U : 400U, is_small() ? (is_cheap() ? 10U : 3U) : 1U,
                              is_cheap() ? 1e-4 : 1e-3};
    Exploration found = explore(free_.size(), effort, scorer_, random);
    found.optima.resize(std::min<std::size_t>(found.optima.size(), is_small() ? 3 : 1));
    return found;
  }

  /// The second look: a scan with every sample, which takes in the sweep's own grid. It finds what
  /// only a few rare samples make good.
  Candidate challenged(const Candidate& best, const Exploration& first, Random& random) {
    std::vector<Candidate> starts =
        scan(free_.size(), {100, is_small() ? 4U : 1U}, grid_places(), scorer_, random);
    std::erase_if(starts, [&](const Candidate& start) {
      const auto is_near = [&](const Candidate& other) { return distance(other, start) < 0.08; };
      const bool is_known = samples_ <= exploring_samples || !is_small() || is_near(best) ||
                            std::ranges::any_of(first.optima, is_near);
      return is_known && start.score >= best.score;
    });
    return starts.empty() ? best : polish(starts, tolerance(), scorer_, random, best);
  }

  /// None if there are very many.
  [[nodiscard]] std::vector<std::vector<double>> grid_places() const {
    const std::uint64_t points = design_.points() / scenarios();
    std::vector<std::vector<double>> places(points <= limits::searched_points ? points : 0);
    for (std::size_t point = 0; point < places.size(); ++point) {
      std::uint64_t rest = point;
      for (const std::size_t i : free_) {
        const Axis& axis = design_.grid[i];
        const auto [low, high] = axis.ends();
        const double value = axis.at(rest % axis.rule.count);
        places[point].push_back(axis.geometric ? std::log(value / low) / std::log(high / low)
                                               : (value - low) / (high - low));
        rest /= axis.rule.count;
      }
    }
    return places;
  }

  /// At random, since a table's draws may be in some order, and a Sobol sequence has periods.
  void take_samples(std::size_t count, const char* stage, double share) {
    const std::uint64_t first = design_.rows() / scenarios() * scenario_;
    std::vector<std::size_t> chosen = first_indices(design_.samples());
    if (count < chosen.size()) {
      Random(options_.seed).branch().shuffle(chosen);
    }
    std::vector<RowInputs> rows(count);
    for (std::size_t i = 0; i < count; ++i) {
      rows[i] = draws_.row(first + chosen[i]);
    }
    samples_ = count;
    drawn_ = columns_of(rows);
    progress_.stage = stage;
    progress_.share = (static_cast<double>(scenario_) + share) / static_cast<double>(scenarios());
  }

  [[nodiscard]] std::vector<double> values_at(const Candidate& point) const {
    std::vector<double> values;
    values.reserve(design_.grid.size());
    for (const Axis& axis : design_.grid) {
      values.push_back(axis.at(0));
    }
    for (std::size_t i = 0; i < free_.size(); ++i) {
      const auto [low, high] = design_.grid[free_[i]].ends();
      const double share = point.place[i];
      values[free_[i]] = design_.grid[free_[i]].geometric && share < 1
                             ? low * std::pow(high / low, share)
                             : std::lerp(low, high, share);
    }
    return values;
  }

  [[nodiscard]] std::vector<double> columns_at(std::span<Candidate* const> points) const {
    const std::size_t inputs = drawn_.size() / samples_;
    std::vector<double> columns(points.size() * drawn_.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      const std::vector<double> values = values_at(*points[i]);
      for (std::size_t input = 0; input < inputs; ++input) {
        double* column = &columns[(input * points.size() + i) * samples_];
        input >= first_axis_&& input < first_axis_ + values.size()
            ? std::fill_n(column, samples_, values[input - first_axis_])
            : std::copy_n(&drawn_[input * samples_], samples_, column);
      }
    }
    return columns;
  }

  /// `margins` gets reordered. The shortfall is that of the last sample that must meet the target.
  [[nodiscard]] Score score_of(std::span<const double> costs, std::span<double> margins) const {
    const auto all = static_cast<double>(samples_);
    double known = 0;
    double sum = 0;
    for (const double cost : costs) {
      known += std::isfinite(cost) ? 1 : 0;
      sum += std::isfinite(cost) ? cost : 0;
    }
    Score score{0, 1 - known / all, known > 0 ? sum / known : HUGE_VAL};
    if (!margins.empty()) {
      auto needed = static_cast<std::ptrdiff_t>(options_.probability * all);
      needed += static_cast<double>(needed) / all < options_.probability ? 1 : 0;
      std::ranges::nth_element(margins, margins.begin() + needed - 1, std::greater{});
      const double margin = margins.begin()[needed - 1];
      score.shortfall = margin > 0 ? 0 : std::clamp(-margin, 1e-300, 1e300);
    }
    return score;
  }

  /// A trial that costs more than a sound point is beaten already, and need not be solved.
  void pass_over_the_dear(std::vector<Candidate*>& points) const {
    const std::vector<double> costs =
        objective_.of(columns_at(points), points.size() * samples_, {});
    std::vector<Candidate*> kept;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Score at_best = score_of(std::span(costs).subspan(i * samples_, samples_), {});
      at_best > points[i]->score ? void(points[i]->score = at_best) : kept.push_back(points[i]);
    }
    points = kept;
  }

  void score(std::vector<Candidate>& trials) {
    for (std::size_t next = 0; next < trials.size();) {
      std::vector<Candidate*> points;
      while (next < trials.size() && points.size() * drawn_.size() < 8 * most_rows_a_batch) {
        points.push_back(&trials[next++]);
      }
      if (!objective_.uses_outputs()) {
        pass_over_the_dear(points);
      }
      const std::size_t rows = points.size() * samples_;
      const std::vector<double> columns = columns_at(points);
      const Solutions solved = engine_->solve(columns, rows, context_);
      const std::vector<double> costs = objective_.of(columns, rows, solved.outputs);
      std::vector<double> margins =
          goal_ ? goal_->margin.of(columns, rows, solved.outputs) : std::vector<double>{};
      has_unknowns_ =
          has_unknowns_ ||
          (goal_ && std::ranges::any_of(goal_->is_known.of(columns, rows, solved.outputs),
                                        [](double x) { return std::isnan(x); }));
      for (std::size_t i = 0; i < points.size(); ++i) {
        points[i]->score = score_of(
            std::span(costs).subspan(i * samples_, samples_),
            goal_ ? std::span(margins).subspan(i * samples_, samples_) : std::span<double>{});
      }
      progress_.solved += rows;
      failed_ += rows - static_cast<std::size_t>(std::ranges::count(solved.status, kernel::ok));
      context_.report_now_and_then(progress_, stopwatch_.seconds());
    }
  }

  void add_diagnostics(Optimum& optimum, bool is_confirmed) const {
    Names values;
    for (std::size_t axis = 0; axis < design_.grid.size(); ++axis) {
      values.push_back(design_.grid[axis].name + " = " + readable(optimum.values[axis]));
    }
    const std::string where = design_.scenarios.empty()
                                  ? ""
                                  : "in the scenario " + design_.scenarios[scenario_].name + ", ";
    if (!std::isfinite(optimum.objective) ||
        (optimum.failed == samples_ && !optimum.meets_target)) {
      optimum.diagnostics.push_back(
          {Concern::study,
           where + "no point has a number to " +
               (std::isfinite(optimum.objective) ? "hold against the target" : "minimize") +
               "; run the sweep to see why"});
      return;
    }
    if (!optimum.meets_target && goal_) {
      const std::string text = fmt::format(
          "no point was found that meets the target often enough. The nearest is {}, with a "
          "probability of {:.4g}. Widen the axes, or ease the target{}",
          joined(values), optimum.probability,
          has_unknowns_ ? ". Some rows failed or gave NaN, and count as missing it" : "");
      optimum.diagnostics.push_back(
          {Concern::study, where + text, {{"probability", optimum.probability}}});
    }
    if (optimum.meets_target && !is_confirmed) {
      optimum.diagnostics.push_back(
          {Concern::study, where +
                               "no two searches agreed on the best point, so there may be a better "
                               "one; narrow the axes, or compare with another " +
                               option("seed")});
    }
    if (optimum.failed > 0) {
      const std::string text = fmt::format(
          "{} failed or gave NaN at {}; such rows are left out of the mean, and miss the target",
          counted(optimum.failed, "row"), joined(values));
      optimum.diagnostics.push_back({Concern::study, where + text, {{"failed", optimum.failed}}});
    }
  }

  Optimum described(Candidate best, bool is_confirmed) {
    const std::vector<double> columns = columns_at(std::array{&best});
    const Solutions solved = engine_->solve(columns, samples_, context_);
    engine_->audit(columns, solved, context_);
    Optimum optimum{values_at(best), best.score.objective, 1,
                    best.score.shortfall == 0 && best.score.missing < 1};
    std::vector<double> known = objective_.of(columns, samples_, solved.outputs);
    if (goal_) {
      const std::vector<double> margins = goal_->margin.of(columns, samples_, solved.outputs);
      optimum.probability =
          static_cast<double>(std::ranges::count_if(margins, [](double x) { return x > 0; })) /
          static_cast<double>(samples_);
      std::ranges::transform(known, goal_->is_known.of(columns, samples_, solved.outputs),
                             known.begin(), std::plus{});
    }
    optimum.failed = static_cast<std::uint64_t>(
        std::ranges::count_if(known, [](double x) { return std::isnan(x); }));
    add_diagnostics(optimum, is_confirmed);
    if (scenario_ + 1 == scenarios()) {
      context_.report_end(progress_);
      if (failed_ > 0) {
        context_.warn(
            Concern::study,
            fmt::format("{} of the search's {} failed, so a better point may lie where the model "
                        "cannot be solved; run the sweep to see why they fail",
                        count_text(failed_), counted(progress_.solved, "row")));
      }
    }
    return optimum;
  }

  const OptimizeOptions& options_;
  const Context& context_;
  Sweep sweep_;
  const Design& design_ = sweep_.design;
  Draws draws_;
  std::size_t first_axis_;         // among the inputs
  std::vector<std::size_t> free_;  // the axes with more than one value
  Formula objective_;
  std::optional<Goal> goal_;
  std::unique_ptr<AuditedProblem> engine_;
  Scorer scorer_ = [this](std::vector<Candidate>& trials) { score(trials); };

  std::size_t scenario_ = 0;
  std::size_t samples_ = 1;
  std::vector<double> drawn_;  // [input][sample]
  Progress progress_;
  Stopwatch stopwatch_;
  std::uint64_t failed_ = 0;
  bool has_unknowns_ = false;  // whether any row had no number to hold against the target
};

}  // namespace

std::vector<Optimum> find_optima(Sweep sweep, const OptimizeOptions& options,
                                 const Context& context) {
  Optimizer optimizer(std::move(sweep), options, context);
  std::vector<Optimum> optima(optimizer.scenarios());
  for (std::size_t scenario = 0; scenario < optima.size(); ++scenario) {
    optima[scenario] = optimizer.find(scenario);
  }
  return optima;
}

}  // namespace episweep
