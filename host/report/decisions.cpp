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
std::string control_words(const Study& study, std::size_t axis) {
  const std::string& name = study.description.axes[axis].name;
  const std::string commented = words_for(*study.sweep.model, name).title;
  return commented != name ? "the " + commented : study.axis_words(axis).title;
}

/// "To meet x < 3 in 95% of the 2,000 samples"
std::string aim_text(const Study& study, const ReportOptions& options) {
  const std::uint64_t samples = study.description.samples;
  return fmt::format(
      "To meet the target {}{}", trimmed(options.target->text()),
      samples > 1 ? " in " + percent(options.probability) + " of the " + counted(samples, "sample")
                  : "");
}

class ThresholdSection {
 public:
  ThresholdSection(Study& study, const ReportOptions& options, const Context& context)
      : study_(study),
        options_(options),
        context_(context),
        axis_(searched_axis(study.results, *options.over, study.labels.other_conditions())),
        finder_(study.results, *options.target),
        goal_(finder_.goals()[0]) {
    if (finder_.goals().size() > 1) {
      options.target->fail("this target has an answer for each label of '" + goal_.indices[0] + "'",
                           "name one label, or use `episweep threshold`, which lists them all");
    }
  }

  void add_to(Document& page) {
    const Contrast contrast = study_.contrast(most_series, axis_);
    std::vector<std::size_t> varied = contrast.axes;
    varied.push_back(axis_);
    const auto& [first_label, first_point] = contrast.points[0];
    const Threshold first = refined(first_point, options_.probability);
    page.heading("How much is enough?");
    page.paragraph(answer(first, first_label) + study_.held_text(varied));
    if (study_.description.samples > 1) {
      page.paragraph(certainty(first, first_point));
      std::uint64_t missing = 0;
      Figure figure = along_axis(
          study_, axis_, "probability",
          {"Samples that meet the target, %", "the share of samples that meet the target"},
          {100 * options_.probability}, [&](std::uint64_t point) {
            return Estimate{100 * finder_.share_meeting(goal_, point, missing), std::nan(""),
                            std::nan("")};
          });
      figure.caption += " The dotted line is " + percent(options_.probability) + ".";
      page.add({figure});
    }
    std::vector<Names> rows{{"Case", "Least " + study_.description.axes[axis_].name}};
    for (const auto& [label, point] : contrast.points) {
      const Threshold found = point == first_point ? first : refined(point, options_.probability);
      rows.push_back(
          {label, value_text(found) + (found.before && found.value && study_.description.samples > 1
                                           ? " (" + interval_text(found) + ")"
                                           : "")});
      if (found.setback_fails) {
        page.warn_of_each({fmt::format("{}{}the target is missed again at {}", label,
                                       label.empty() ? "" : ": ", readable(*found.setback))});
      }
    }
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
    const std::string aim = aim_text(study_, options_) + (label.empty() ? "" : ", with " + label);
    const std::string name = control_words(study_, axis_);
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
      return text + "Nearly every sample needs " + value_text(least) + ".";
    }
    return text + fmt::format(
                      "The true need depends on the uncertain parameters. Its median is {}, and "
                      "its central 95% runs from {} to {}.",
                      value_text(refined(point, 0.5)), value_text(least),
                      value_text(refined(point, 0.975)));
  }

  Study& study_;
  const ReportOptions& options_;
  const Context& context_;
  std::size_t axis_;
  ThresholdFinder finder_;
  Goal goal_;
};

/// The mean cost over the first two axes, with the edge of the target and the best point.
Figure map_of_costs(const Study& study, const ReportOptions& options, const Optimum& optimum) {
  Sweep sweep = study.sweep;
  FormulaReader reader(sweep, false);
  const Formula cost = reader.number(*options.minimize);
  const Draws draws(sweep);
  HeatMap map = map_of_axes(study);
  const std::string written(trimmed(options.minimize->text()));
  map.colour_label =
      sweep.labels.contains(written) ? sweep.labels.at(written) : capitalised(written);
  map.values = cells_of_map(study, [&](std::uint64_t point) {
    const statistics::Moments moments = cost.of(study.results, draws, point).moments(study.backend);
    return moments.count > 0 ? moments.mean : std::nan("");
  });
  std::string caption =
      fmt::format("The {}cost of each mix.", study.description.samples > 1 ? "mean " : "");
  if (options.target && optimum.meets_target) {
    const Goal goal = reader.joint_goal(*options.target);
    map.contours.push_back({"just enough", 0, cells_of_map(study, [&](std::uint64_t point) {
                              return quantiles(study.backend,
                                               goal.margin.of(study.results, draws, point),
                                               std::array{1 - options.probability})[0];
                            })});
    caption += " Along the line the target is just met, as far as the grid can show.";
  }
  if (optimum.meets_target) {
    const std::size_t first = sweep.first_grid_axis();
    map.callouts.push_back(
        {{optimum.values[study.numeric[0] - first], optimum.values[study.numeric[1] - first]},
         "cheapest"});
  }
  return {"the cheapest mix", svg_of(map), caption + study.held_text(study.numeric)};
}

void add_optimum(Document& page, const Study& study, const ReportOptions& options,
                 const Context& context) {
  Sweep sweep = study.sweep;
  const std::size_t first = sweep.first_grid_axis();
  for (std::size_t axis = 0; axis < sweep.grid.size(); ++axis) {
    if (std::ranges::count(study.numeric, axis + first) == 0) {
      sweep.grid[axis] = listed_axis(
          sweep.grid[axis].name,
          {sweep.grid[axis].at(study.description.position(study.centre, axis + first))});
    }
  }
  // What the map cannot show is refused before the search.
  FormulaReader checker(sweep, false);
  checker.number(*options.minimize);
  const std::vector<Optimum> optima = find_optima(
      sweep,
      {*options.minimize, options.target, options.probability, study.description.origin.seed},
      context);
  const std::size_t shown = first == 0 ? 0 : study.description.position(study.centre, 0);
  page.heading("What is the cheapest mix?");
  for (std::size_t i = 0; i < optima.size(); ++i) {
    if (i != shown && std::ranges::count(study.free, 0) == 0) {
      continue;
    }
    Names values;
    for (const std::size_t axis : study.numeric) {
      values.push_back(control_words(study, axis) + " at " +
                       readable(optima[i].values[axis - first]));
    }
    const std::string aim = (options.target ? aim_text(study, options) : "With no target") +
                            (first == 0 ? "" : ", in the scenario " + sweep.scenarios[i].name);
    page.paragraph(
        optima[i].meets_target
            ? fmt::format("{}, the cheapest choice has {}. There {}{} is {}.", aim,
                          in_words(values, "and"),
                          study.description.samples > 1 ? "the mean of " : "",
                          trimmed(options.minimize->text()), readable(optima[i].objective))
            : fmt::format("{}, no choice within the grid's ranges is enough. The nearest has {}.",
                          aim, in_words(values, "and")));
  }
  if (study.numeric.size() == 2) {
    page.add({map_of_costs(study, options, optima[shown])});
  }
}

}  // namespace

void add_decisions(Document& page, Study& study, const ReportOptions& options,
                   const Context& context) {
  if (options.over) {
    ThresholdSection(study, options, context).add_to(page);
  }
  if (options.minimize) {
    add_optimum(page, study, options, context);
  }
  const auto has = [&](const char* name) {
    return std::ranges::count(study.sweep.outputs, name, &Output::name) > 0;
  };
  if (options.cost) {
    add_cost_effectiveness(page, study, *options.cost, *options.burden, context);
  } else if (has("cost") && has("burden") && !study.free.empty()) {
    try {
      add_cost_effectiveness(page, study, span_of("cost", "cost"), span_of("burden", "burden"),
                             context);
    } catch (const InputError& error) {
      // No one asked for it, so the rest of the report goes on.
      page.warn_of_each({error.what()});
    }
  }
}

}  // namespace episweep
