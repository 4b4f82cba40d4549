#include "host/studies/threshold_table.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "host/analysis/threshold.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/store/labels.hpp"
#include "host/store/points.hpp"
#include "host/studies/repeated_warnings.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

void remark_on(const Threshold& found, const std::string& axis, const std::string& where,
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
}

Names without(Names cells, std::size_t place) {
  cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(place));
  return cells;
}

struct ThresholdRows {
  const Results& results;
  const Context& context;
  StatisticsBackend backend;
  Points points;
  std::size_t axis;
  std::vector<Goal> goals;
  Labels labels;
  Names indices;
  double probability;

  void operator()(TableSink& out) const {
    const Description& description = results.description();
    const std::string& name = description.axes[axis].name;
    RepeatedWarnings warnings(context);
    std::uint64_t rows = 0;
    Threshold found;
    points.for_each([&](std::uint64_t point) {
      for (const Goal& goal :
           std::span(goals).first(description.position(point, axis) == 0 ? goals.size() : 0)) {
        context.throw_if_stopped();
        found = find_threshold(results, backend, point, axis, goal, probability);
        out.texts(without(points.labels(point), axis));
        out.texts(labels.cells(goal.column, indices));
        out.number(found.value.value_or(std::nan("")));
        out.number(found.probability);
        Names place{points.place(point, {axis}), labels.place(goal.column)};
        std::erase(place, "");
        remark_on(found, name, place.empty() ? "" : "at " + joined(place) + ", ", warnings);
        ++rows;
      }
    });
    out.finish();
    warnings.finish();
    if (rows == 1 && found.value) {
      context.note(
          found.before
              ? fmt::format(
                    "{} = {} falls short; a finer [grid] would place the threshold between the two",
                    name, *found.before)
              : "this is the axis's least value, so the threshold may lie below it");
    }
  }
};

}  // namespace

Table threshold_table(const Results& results, const ThresholdOptions& options,
                      const Context& context) {
  const StatisticsBackend backend = statistics_for(context);
  const Description& description = results.description();
  note_when_r0_is_taken(description, context);
  const Labels labels(description, options.where);
  const Points points(results, labels.other_conditions());
  const std::size_t axis = points.axis_named(options.over);
  const std::string& name = description.axes[axis].name;
  if (!description.axes[axis].labels.empty()) {
    options.over.fail("scenarios have no order", "name an axis of the [grid]");
  }
  for (const Span& condition : labels.other_conditions()) {
    if (points.locate(condition).axis == axis) {
      throw InputError(fmt::format("{} cannot fix '{}', since {} searches it; remove one of them",
                                   option("where"), name, option("over")));
    }
  }
  std::vector<Goal> goals = read_goals(description, options.target);
  const Names indices = labels.indices_of({goals[0].column});
  std::erase_if(goals, [&](const Goal& goal) { return labels.allowed({goal.column}).empty(); });
  warn_of({results.audit(), ""}, context);
  Names headings = without(points.axis_names(), axis);
  headings.insert(headings.end(), indices.begin(), indices.end());
  headings.insert(headings.end(), {name, "probability"});
  return {headings, ThresholdRows{results, context, backend, points, axis, goals, labels, indices,
                                  options.probability}};
}

}  // namespace episweep
