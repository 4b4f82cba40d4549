#include "host/studies/threshold_table.hpp"

#include <fmt/format.h>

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

void remark_on_interval(const Threshold& found, const std::string& where,
                        RepeatedWarnings& warnings) {
  if (found.value && found.before && (std::isnan(found.low) || std::isnan(found.high))) {
    warnings.add("the interval is open",
                 where +
                     "the interval for the sampling error has an end that is not known. Take more "
                     "samples, or widen the axis");
  }
}

struct ThresholdRows {
  const Results& results;
  const Context& context;
  std::shared_ptr<ThresholdFinder> finder;
  Points points;
  std::size_t axis;
  std::vector<Goal> goals;
  ThresholdOptions options;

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
        found = finder->on_grid(point, axis, goal, options.probability);
        if (options.refine) {
          finder->refine(found, axis, goal, options.probability, context);
        }
        Names place{points.place(point, {axis})};
        for (std::size_t i = 0; i < goal.indices.size(); ++i) {
          place.push_back(goal.indices[i] + " = " + goal.labels[i]);
        }
        std::erase(place, "");
        const std::string where = place.empty() ? "" : "at " + joined(place) + ", ";
        out.texts(without(points.labels(point), axis));
        out.texts(goal.labels);
        out.number(found.value.value_or(std::nan("")));
        out.number(found.probability);
        remark_on(found, name, where, warnings);
        if (options.refine) {
          out.number(found.low);
          out.number(found.high);
          remark_on_interval(found, where, warnings);
        }
        ++rows;
      }
    });
    out.finish();
    warnings.finish();
    if (rows == 1 && found.value && !found.before) {
      context.caveat("this is the axis's least value, so the threshold may lie below it");
    } else if (rows == 1 && found.value && !options.refine) {
      context.note(fmt::format("{} = {} falls short; {} would place the threshold between the two",
                               name, *found.before, option("refine")));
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

}  // namespace

Table threshold_table(const Results& results, const ThresholdOptions& options,
                      const Context& context) {
  const Description& description = results.description();
  repeat_caveats(description, context);
  const Labels labels(description, options.where);
  const Points points(results, labels.other_conditions());
  const std::size_t axis = searched_axis(results, options.over, labels.other_conditions());
  const auto finder = std::make_shared<ThresholdFinder>(results, options.target);
  std::vector<Goal> goals = finder->goals();
  Names headings = without(points.axis_names(), axis);
  headings.insert(headings.end(), goals[0].indices.begin(), goals[0].indices.end());
  headings.insert(headings.end(), {description.axes[axis].name, "probability"});
  if (options.refine) {
    headings.insert(headings.end(), {"low", "high"});
  }
  std::erase_if(goals, [&](const Goal& goal) { return !is_chosen(goal, description, labels); });
  warn_of({results.audit(), ""}, context);
  return {headings, ThresholdRows{results, context, finder, points, axis, goals, options}};
}

}  // namespace episweep
