// The least value of an axis that meets a target, at each point of the other axes.
#include "host/analysis/threshold.hpp"

#include <fmt/format.h>

#include <cmath>
#include <span>

#include "host/analysis/design_warnings.hpp"
#include "host/analysis/repeated_warnings.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/store/labels.hpp"
#include "host/store/points.hpp"
#include "host/store/result_file.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

struct ThresholdOptions {
  Span over;  // the axis
  Span target;
  std::vector<double> probabilities;
  std::vector<Span> where;
  bool refine = false;
};

Names without(Names cells, std::size_t place) {
  cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(place));
  return cells;
}

struct ThresholdRows {
  const ResultFile& results;
  const Context& context;
  std::shared_ptr<ThresholdFinder> finder;
  Points points;
  std::size_t axis;
  std::vector<Goal> goals;
  ThresholdOptions options;

  Threshold write_line(TableSink& out, std::uint64_t point, const Goal& goal, double probability,
                       RepeatedWarnings& warnings) const {
    context.throw_if_stopped();
    Threshold found = finder->on_grid(point, axis, goal, probability);
    if (options.refine) {
      finder->refine(found, axis, goal, probability, context);
    }
    Names place{points.place(point, {axis})};
    for (std::size_t i = 0; i < goal.indices.size(); ++i) {
      place.push_back(goal.indices[i] + " = " + goal.labels[i]);
    }
    out.texts(without(points.labels(point), axis));
    out.texts(goal.labels);
    if (options.probabilities.size() > 1) {
      place.push_back(fmt::format("a probability of {}", probability));
      out.number(probability);
    }
    out.number(found.value.value_or(std::nan("")));
    out.number(found.probability);
    if (options.refine) {
      out.number(found.low);
      out.number(found.high);
    }
    std::erase(place, "");
    warn_of_threshold(found, results.description().axes[axis].name,
                      place.empty() ? "" : "at " + joined(place) + ", ", warnings);
    return found;
  }

  void operator()(TableSink& out) const {
    const Description& description = results.description();
    RepeatedWarnings warnings(context);
    std::uint64_t lines = 0;
    std::uint64_t at_the_least = 0;
    Threshold found;
    points.for_each([&](std::uint64_t point) {
      for (const Goal& goal :
           std::span(goals).first(description.position(point, axis) == 0 ? goals.size() : 0)) {
        for (const double probability : options.probabilities) {
          found = write_line(out, point, goal, probability, warnings);
          at_the_least += found.value && !found.before ? 1U : 0U;
          ++lines;
        }
      }
    });
    out.finish();
    warnings.finish();
    context.tell(design_warnings(finder->design()));
    if (at_the_least > 0) {
      context.caveat(Concern::study,
                     (lines == 1 ? "" : "in " + counted(at_the_least, "line") + " ") +
                         "this is the axis's least value, so the threshold may lie below it");
    } else if (lines == 1 && found.value && !options.refine) {
      context.note(fmt::format("{} = {} falls short; {} would place the threshold between the two",
                               description.axes[axis].name, *found.before, option("refine")));
    }
  }
};

bool is_chosen(const Goal& goal, const Description& description, const Labels& labels) {
  for (std::size_t i = 0; i < goal.indices.size(); ++i) {
    const auto group = std::ranges::find(description.groups, goal.indices[i], &ResultAxis::name);
    if (group != description.groups.end() &&
        !labels.allows(group->name,
                       static_cast<std::uint64_t>(std::ranges::find(group->labels, goal.labels[i]) -
                                                  group->labels.begin()))) {
      return false;
    }
  }
  return true;
}

Table threshold_table(const ResultFile& results, const ThresholdOptions& options,
                      const Context& context) {
  const Description& description = results.description();
  const Labels labels(description, options.where);
  const Points points(results, labels.other_conditions());
  const std::size_t axis = searched_axis(results, options.over, labels.other_conditions());
  const auto finder = std::make_shared<ThresholdFinder>(results, options.target);
  std::vector<Goal> goals = finder->goals();
  Names headings = without(points.axis_names(), axis);
  headings.insert(headings.end(), goals[0].indices.begin(), goals[0].indices.end());
  headings.insert(headings.end(), options.probabilities.size() > 1 ? 1 : 0, "wanted_probability");
  headings.insert(headings.end(), {description.axes[axis].name, "probability"});
  if (options.refine) {
    headings.insert(headings.end(), {"low", "high"});
  }
  std::erase_if(goals, [&](const Goal& goal) { return !is_chosen(goal, description, labels); });
  return {headings, ThresholdRows{results, context, finder, points, axis, goals, options},
          types_of(description)};
}

void do_threshold(const Arguments& arguments, Caller& caller) {
  const ThresholdOptions options{arguments.span("--over"), arguments.span("--target"),
                                 read_probabilities(arguments), arguments.spans("--where"),
                                 arguments.has("--refine")};
  read_hardware(arguments, caller);
  const ResultFile result = open_result(arguments.text("RESULT"), caller);
  caller.show(threshold_table(result, options, caller));
}

}  // namespace

Command threshold_command() {
  constexpr auto required = Option::Count::required;
  return {"threshold", "Find the least value of an axis that meets a target",
          "episweep threshold dengue-uncertainty.h5 --over tau_1 --target \"peak_infected < 1000\"",
          Options{result_option(),
                  where_option(),
                  {"--over", "AXIS", "The axis to search, such as a treatment rate", required}} +
              target_options(required) +
              Options{{"--refine", "",
                       "Solve more rows between the grid's values, for the exact threshold"}} +
              hardware_options(),
          do_threshold};
}

}  // namespace episweep
