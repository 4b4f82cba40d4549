#include "host/report/decisions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/analysis/optimum.hpp"
#include "host/analysis/order.hpp"
#include "host/analysis/threshold.hpp"
#include "host/report/figures.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

std::string percent(double share) { return readable(100 * share) + "%"; }

/// Within a sentence the model's comment reads better than a label, which is written for an axis.
std::string control_words(const ResultView& view, std::size_t axis) {
  const std::string& name = view.description.axes[axis].name;
  const std::string commented = words_for(*view.sweep.problem.model, name).title;
  return commented != name ? "the " + commented : view.axis_words(axis).title;
}

/// "To meet x < 3 in 95% of the 2,000 samples"
std::string aim_text(const ResultView& view, const ReportOptions& options) {
  const std::uint64_t samples = view.description.samples;
  return fmt::format("To meet the target {}{}", trimmed(options.target->text()),
                     samples > 1 ? " in " + percent(options.probability) + " of the " +
                                       counted(samples, view.description.row_noun())
                                 : "");
}

class ThresholdSection {
 public:
  ThresholdSection(ResultView& view, const ReportOptions& options, const Context& context)
      : view_(view),
        options_(options),
        context_(context),
        axis_(searched_axis(view.results, *options.over, view.labels.other_conditions())),
        finder_(view.results, *options.target),
        goal_(finder_.goals()[0]) {
    if (finder_.goals().size() > 1) {
      options.target->fail("this target has an answer for each label of '" + goal_.indices[0] + "'",
                           "name one label, or use `episweep threshold`, which lists them all");
    }
  }

  void add_to(Document& page) {
    const Contrast contrast = view_.contrast(most_series, axis_);
    std::vector<std::size_t> varied = contrast.axes;
    varied.push_back(axis_);
    const auto& [first_label, first_point] = contrast.points[0];
    const Threshold first = refined(first_point, options_.probability);
    page.heading("How much is enough?");
    page.paragraph(answer(first, first_label) + view_.held_text(varied));
    if (view_.description.samples > 1) {
      page.paragraph(certainty(first, first_point));
      Figure figure = along_axis(
          view_, axis_, "probability",
          {"Samples that meet the target, %", "the share of samples that meet the target"},
          {100 * options_.probability}, [&](std::uint64_t point) {
            return Estimate{100 * finder_.step_at(goal_, point).share, std::nan(""), std::nan("")};
          });
      figure.caption += " The dotted line is " + percent(options_.probability) + ".";
      page.add({figure});
    }
    RepeatedWarnings warnings(context_);
    std::vector<Names> rows{{"Case", "Least " + view_.description.axes[axis_].name}};
    for (const auto& [label, point] : contrast.points) {
      const Threshold found = point == first_point ? first : refined(point, options_.probability);
      rows.push_back(
          {label, value_text(found) + (found.before && found.value && view_.description.samples > 1
                                           ? " (" + interval_text(found) + ")"
                                           : "")});
      warn_of_threshold(found, view_.description.axes[axis_].name,
                        label.empty() ? "" : "with " + label + ", ", warnings);
    }
    warnings.finish();
    if (rows.size() > 2) {
      page.table(rows);
    }
  }

 private:
  Threshold refined(std::uint64_t point, double probability) {
    Threshold found = finder_.on_grid(point, axis_, goal_, probability);
    finder_.refine(found, axis_, goal_, probability, context_);
    return found;
  }

  static std::string value_text(const Threshold& found) {
    if (!found.value) {
      return "more than " + readable(found.steps.back().value);
    }
    return readable(*found.value) + (found.before ? "" : " or less");
  }

  static std::string interval_text(const Threshold& found) {
    const auto end = [](double value) {
      return std::isnan(value) ? "an unknown value" : readable(value);
    };
    return end(found.low) + " to " + end(found.high);
  }

  [[nodiscard]] std::string answer(const Threshold& found, const std::string& label) const {
    const std::string aim = aim_text(view_, options_) + (label.empty() ? "" : ", with " + label);
    const std::string name = control_words(view_, axis_);
    if (!found.value) {
      return fmt::format("{}, no value of {} up to {} is enough.", aim, name,
                         readable(found.steps.back().value));
    }
    return found.before
               ? fmt::format("{}, {} must be at least {}.", aim, name, readable(*found.value))
               : fmt::format("{}, the least value of {} that was tried, {}, is enough.", aim, name,
                             readable(*found.value));
  }

  std::string certainty(const Threshold& found, std::uint64_t point) {
    std::string text = "How sure is that? ";
    if (found.value && found.before) {
      text +=
          "With another set of samples it could be different: the 95% interval for that error is " +
          interval_text(found) + ". ";
    }
    const Threshold least = refined(point, 0.025);
    if (!least.value) {
      return text + "Nearly every " + view_.row_noun() + " needs " + value_text(least) + ".";
    }
    Names causes(view_.description.replicates > 1 ? 1 : 0, "chance");
    causes.insert(causes.end(), causes.empty() || view_.description.draws() > 1 ? 1 : 0,
                  "the uncertain parameters");
    return text + fmt::format(
                      "The true need depends on {}. Its median is {}, and its central 95% runs "
                      "from {} to {}.",
                      joined(causes, " and on "), value_text(refined(point, 0.5)),
                      value_text(least), value_text(refined(point, 0.975)));
  }

  ResultView& view_;
  const ReportOptions& options_;
  const Context& context_;
  std::size_t axis_;
  ThresholdFinder finder_;
  Goal goal_;
};

/// The mean cost over the first two axes, with the edge of the target and the best point.
Figure map_of_costs(const ResultView& view, const ReportOptions& options, const Optimum& optimum) {
  Sweep sweep = view.sweep;
  FormulaReader reader(sweep.problem, false);
  const Formula cost = reader.number(*options.minimize);
  const Draws draws(sweep.design);
  if (!view.description.has_rows && !follows_from_means(cost, sweep.design)) {
    return {"the cheapest mix", "",
            "A map of this cost needs the rows, unless the cost is one of the outputs."};
  }
  const std::vector<Noise> noises = noise_of(view.results, sweep);
  HeatMap map = map_of_axes(view);
  const std::string written(trimmed(options.minimize->text()));
  map.colour_label =
      sweep.labels.contains(written) ? sweep.labels.at(written) : capitalised(written);
  map.values = cells_of_map(view, [&](std::uint64_t point) {
    if (!view.description.has_rows) {
      return values_with_errors(cost, view.results, draws, {point * view.description.samples, 1},
                                noises)
          .values[0];
    }
    const statistics::Moments moments =
        samples_of(cost, view.results, draws, point).moments(view.backend);
    return moments.count > 0 ? moments.mean : std::nan("");
  });
  std::string caption =
      fmt::format("The {}cost of each mix.", view.description.samples > 1 ? "mean " : "");
  const bool has_edge = options.target && optimum.meets_target;
  const std::vector<Goal> goals = has_edge ? goals_of(sweep, *options.target) : std::vector<Goal>{};
  if (has_edge && (view.description.has_rows || (goals.size() == 1 && goals[0].listed))) {
    const Goal goal = goals.size() == 1 ? goals[0] : reader.joint_goal(*options.target);
    map.contours.push_back({"just enough", 0, cells_of_map(view, [&](std::uint64_t point) {
                              return quantiles(view.backend,
                                               margins_of(goal, view.results, draws, point),
                                               std::array{1 - options.probability})[0];
                            })});
    caption += " Along the line the target is just met, as far as the grid can show.";
  }
  if (optimum.meets_target) {
    const std::size_t first = sweep.design.first_grid_axis();
    map.callouts.push_back(
        {{optimum.values[view.numeric[0] - first], optimum.values[view.numeric[1] - first]},
         "cheapest"});
  }
  return {"the cheapest mix", svg_of(map), caption + view.held_text(view.numeric)};
}

void add_optimum(Document& page, const ResultView& view, const ReportOptions& options,
                 const Context& context) {
  Sweep sweep = view.sweep;
  const std::size_t first = sweep.design.first_grid_axis();
  for (std::size_t axis = 0; axis < sweep.design.grid.size(); ++axis) {
    if (std::ranges::count(view.numeric, axis + first) == 0) {
      sweep.design.grid[axis] = listed_axis(
          sweep.design.grid[axis].name,
          {sweep.design.grid[axis].at(view.description.position(view.centre, axis + first))});
    }
  }
  // What the map cannot show is refused before the search.
  FormulaReader checker(sweep.problem, false);
  checker.number(*options.minimize);
  page.heading("What is the cheapest mix?");
  const std::vector<Optimum> optima = find_optima(
      sweep, {*options.minimize, options.target, options.probability, view.description.origin.seed},
      context);
  const std::size_t shown = first == 0 ? 0 : view.description.position(view.centre, 0);

  for (std::size_t i = 0; i < optima.size(); ++i) {
    if (i != shown && std::ranges::count(view.free, 0) == 0) {
      continue;
    }
    Names values;
    for (const std::size_t axis : view.numeric) {
      values.push_back(control_words(view, axis) + " at " +
                       readable(optima[i].values[axis - first]));
    }
    const std::string aim =
        (options.target ? aim_text(view, options) : "With no target") +
        (first == 0 ? "" : ", in the scenario " + sweep.design.scenarios[i].name);
    page.paragraph(
        optima[i].meets_target
            ? fmt::format("{}, the cheapest choice has {}. There {}{} is {}.", aim,
                          in_words(values, "and"),
                          view.description.samples > 1 ? "the mean of " : "",
                          trimmed(options.minimize->text()), readable(optima[i].objective))
            : fmt::format("{}, no choice within the grid's ranges is enough. The nearest has {}.",
                          aim, in_words(values, "and")));
    context.tell(optima[i].diagnostics);
  }
  if (view.numeric.size() == 2) {
    page.add({map_of_costs(view, options, optima[shown])});
  }
}

}  // namespace

void add_decisions(Document& page, ResultView& view, const ReportOptions& options,
                   const Context& context) {
  if (options.over) {
    ThresholdSection(view, options, context).add_to(page);
  }
  if (options.minimize) {
    add_optimum(page, view, options, context);
  }
  const auto has = [&](const char* name) {
    return std::ranges::count(view.sweep.problem.outputs, name, &Output::name) > 0;
  };
  if (options.cost) {
    add_cost_effectiveness(page, view, options, context);
  } else if (options.asks_of_costs()) {
    if (!has("cost") || !has("burden")) {
      throw InputError("to compare strategies, give " + option("cost") + " and " +
                       option("burden"));
    }
    add_cost_effectiveness(page, view, options, context);
  } else if (has("cost") && has("burden") && !view.free.empty()) {
    try {
      add_cost_effectiveness(page, view, options, context);
    } catch (const InputError& error) {
      // No one asked for it, so the rest of the report goes on.
      context.warn(Concern::study, error.what());
    }
  }
}

}  // namespace episweep
