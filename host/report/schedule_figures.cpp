#include "host/report/schedule_figures.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/report/figures.hpp"
#include "host/studies/schedules.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_points_drawn = 12;

/// Controls share a picture while their bounds are within this factor of each other.
constexpr double most_unlike = 5;

std::vector<Spot> spots_of(const Problem& problem, const Curve& curve, const Control& control) {
  std::vector<Spot> spots;
  for (std::size_t knot = 0; knot < curve.times.size(); ++knot) {
    const double time = problem.start + curve.times[knot];
    if (control.every && knot > 0) {
      spots.push_back({time, curve.values[knot - 1]});
    }
    spots.push_back({time, curve.values[knot]});
  }
  spots.push_back({problem.end, curve.values.back()});
  return spots;
}

/// The free controls, in the groups that share a picture.
std::vector<std::vector<std::size_t>> drawn_together(const Sweep& sweep, std::uint64_t point) {
  const auto size_of = [&](std::size_t i) {
    return std::max(-sweep.controls[i].low, sweep.controls[i].high);
  };
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < sweep.controls.size(); ++i) {
    const auto group = std::ranges::find_if(groups, [&](const auto& others) {
      return others.size() < most_series && size_of(i) < most_unlike * size_of(others[0]) &&
             size_of(others[0]) < most_unlike * size_of(i);
    });
    if (!held_value(sweep, point, sweep.controls[i])) {
      (group != groups.end() ? *group : groups.emplace_back()).push_back(i);
    }
  }
  return groups;
}

Figures figures_of_schedules(const ResultView& view) {
  const Sweep& sweep = view.sweep;
  const std::vector<Schedule> schedules = schedules_of(sweep);
  const Contrast contrast = view.contrast(most_points_drawn);
  Figures figures;
  for (const auto& [label, point] : contrast.points) {
    for (const std::vector<std::size_t>& group : drawn_together(sweep, point)) {
      TracePlot plot{.x_label = time_label_of(sweep),
                     .y_label = group.size() == 1
                                    ? words_for(sweep, sweep.controls[group[0]].name).label
                                    : "Control",
                     .calendar = view.description.calendar};
      Names names;
      for (const std::size_t i : group) {
        names.push_back(sweep.controls[i].name);
        // A control keeps its colour from one picture to the next, if there are enough.
        const std::size_t colour = sweep.controls.size() <= most_series ? i : plot.traces.size();
        plot.traces.push_back({names.back(), Trace::Style::line, colour,
                               spots_of(sweep.problem, schedules[point][i], sweep.controls[i])});
      }
      const std::string where = label.empty() ? "" : " for " + label;
      figures.push_back({"schedule of " + joined(names) + where, svg_of(plot),
                         fmt::format("The schedule of {}{}.{}", in_words(names, "and"), where,
                                     view.held_text(contrast.axes))});
    }
  }
  return figures;
}

}  // namespace

void add_schedules(Document& page, ResultView& view, const Context& context) {
  const Sweep& sweep = view.sweep;
  std::string question = "They minimise " + joined(comments_on_schedules(sweep, "minimize"));
  for (const std::string& target : comments_on_schedules(sweep, "target")) {
    question += ", under the target " + target;
  }
  page.section("Schedules", figures_of_schedules(view), question + ".");
  Backdrop idle{"no control", " The grey line has every control at its default"};
  idle.caption += view.free.empty() ? "." : ", at " + view.points.place(view.centre) + ".";
  const std::vector<std::size_t> columns = view.description.columns_of(Role::trajectory);
  try {
    const auto lines = without_control(sweep, view.centre, context);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      idle.lines[columns[i]] = lines[i];
    }
  } catch (const EnvironmentError& error) {
    context.warn(Concern::machine,
                 fmt::format("the states without control are left out: {}", error.what()));
  }
  page.section("Trajectories with and without control", trajectory_figures(view, idle));
}

}  // namespace episweep
