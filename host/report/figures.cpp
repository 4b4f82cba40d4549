#include "host/report/figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "host/support/options.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_axis_points = 200;
constexpr std::size_t most_cells = 60;
constexpr std::size_t most_axes_shown = 3;
constexpr std::size_t most_scenarios_listed = 40;
constexpr std::size_t most_contours = 12;

std::vector<std::size_t> first_few(std::vector<std::size_t> items, std::size_t most) {
  items.resize(std::min(items.size(), most));
  return items;
}

Figure by_scenario(ResultView& view, std::size_t column) {
  const Contrast contrast = view.contrast(most_scenarios_listed);
  const Words words = view.column_words(column);
  IntervalPlot plot{.x_label = words.label,
                    .series = {{}},
                    .logarithmic = words.is_logarithmic,
                    .colours_rows = true};
  for (const auto& [label, point] : contrast.points) {
    plot.categories.push_back(label);
    plot.series[0].points.push_back(view.band({column, point}));
  }
  return {view.column_name(column) + " by scenario", svg_of(plot),
          capitalised(words.title) + " by scenario." + view.band_text() +
              view.held_text(contrast.axes)};
}

}  // namespace

std::vector<std::size_t> shown_columns(const ResultView& view, Role role) {
  std::vector<std::size_t> columns;
  for (const auto& dataset : view.datasets(role)) {
    columns.insert(columns.end(), dataset.size() == 1 ? 1 : 0, dataset[0]);
  }
  return first_few(columns, most_columns_shown);
}

std::vector<Level> levels_to_draw(const ResultView& view, const std::vector<Span>& contours,
                                  const Context& context) {
  std::vector<Level> levels;
  for (const Span& text : contours) {
    const std::size_t equals = text.text().rfind('=');
    if (equals == std::string_view::npos) {
      text.fail("expected OUTPUT=VALUE",
                "for example " + option("contour", "\"peak_infected=1000\""));
    }
    const double value =
        constant_value({text.source, text.offset + equals + 1, text.length - equals - 1});
    for (const std::size_t column : view.labels.allowed(
             view.description.columns_named({text.source, text.offset, equals}, Role::output))) {
      levels.push_back({column, value, view.column_name(column) + " = " + readable(value, 7)});
    }
    if (levels.size() > most_contours) {
      text.fail("a report draws " + counted(most_contours, "contour") + " at most",
                "ask for fewer");
    }
  }
  if (!levels.empty() && view.numeric.size() < 2) {
    context.warn(
        Concern::study,
        "there is no heat map for a contour, as that takes two axes; its level is drawn on the "
        "output's own plots");
  }
  for (const std::size_t column : view.description.columns_of(Role::output)) {
    const Syntax& expression = view.output_of(column).expression;
    const auto is_asked = [&](const Level& level) {
      return level.column == column && level.value == 1;
    };
    if (expression.kind == Syntax::Kind::call && expression.text == "r0" &&
        std::ranges::none_of(levels, is_asked)) {
      const bool is_first = std::ranges::count(levels, "R0 = 1", &Level::label) == 0;
      levels.push_back({column, 1, is_first ? "R0 = 1" : view.column_name(column) + " = 1"});
    }
  }
  return levels;
}

Figure along_axis(ResultView& view, std::size_t axis, const std::string& name, const Words& words,
                  const std::vector<double>& rules,
                  const std::function<Estimate(std::uint64_t point)>& value_at) {
  const AxisPoints along = view.axis_points(axis, most_axis_points);
  Contrast contrast = view.contrast(most_series, axis);
  LinePlot plot{view.axis_words(axis).label,    words.label, along.values,        {}, {},
                view.grid_axis(axis).geometric, rules,       words.is_logarithmic};
  for (const auto& [series, point] : contrast.points) {
    plot.series.push_back({series, {}});
    for (const std::uint64_t position : along.positions) {
      plot.series.back().points.push_back(value_at(view.points.moved(point, {axis, position})));
    }
  }
  contrast.axes.push_back(axis);
  return {name + " against " + view.description.axes[axis].name, svg_of(plot),
          capitalised(words.title) + " against " + view.axis_words(axis).title + "." +
              view.band_text() + view.held_text(contrast.axes)};
}

HeatMap map_of_axes(const ResultView& view) {
  const std::size_t across = view.numeric[0];
  const std::size_t up = view.numeric[1];
  return {.x_label = view.axis_words(across).label,
          .y_label = view.axis_words(up).label,
          .x = view.axis_points(across, most_cells).values,
          .y = view.axis_points(up, most_cells).values,
          .logarithmic_x = view.grid_axis(across).geometric,
          .logarithmic_y = view.grid_axis(up).geometric};
}

std::vector<double> cells_of_map(const ResultView& view,
                                 const std::function<double(std::uint64_t point)>& value_at) {
  const AxisPoints across = view.axis_points(view.numeric[0], most_cells);
  std::vector<double> values;
  for (const std::uint64_t y : view.axis_points(view.numeric[1], most_cells).positions) {
    for (const std::uint64_t x : across.positions) {
      values.push_back(value_at(view.points.moved(
          view.points.moved(view.centre, {view.numeric[0], x}), {view.numeric[1], y})));
    }
  }
  return values;
}

Figures trajectory_figures(ResultView& view, const Backdrop& backdrop) {
  Figures figures;
  const Contrast contrast =
      view.contrast(view.numeric == view.free ? most_series : 4 * most_series);
  for (const std::size_t column : shown_columns(view, Role::trajectory)) {
    const AxisPoints times = view.time_points(column, 2 * most_axis_points);
    const Words words = view.column_words(column);
    for (std::size_t first = 0; first < contrast.points.size(); first += most_series) {
      LinePlot plot{
          time_label_of(view.sweep), words.label, times.values, {}, view.description.calendar};
      plot.logarithmic_y = words.is_logarithmic;
      const std::size_t count = std::min(most_series, contrast.points.size() - first);
      for (const auto& [label, point] : std::span(contrast.points).subspan(first, count)) {
        plot.series.push_back({label, {}});
        for (const std::uint64_t time : times.positions) {
          plot.series.back().points.push_back(view.band({column, point, time}));
        }
      }
      const auto behind = backdrop.lines.find(column);
      if (behind != backdrop.lines.end()) {
        plot.series[0].label =
            plot.series[0].label.empty() ? "best schedule" : plot.series[0].label;
        PlotSeries& series = *plot.series.insert(plot.series.begin(), {backdrop.label, {}, grey});
        for (const std::uint64_t time : times.positions) {
          series.points.push_back(
              {behind->second[time], behind->second[time], behind->second[time]});
        }
        for (std::size_t i = 1; i < plot.series.size(); ++i) {
          plot.series[i].colour = i - 1;
        }
      }
      figures.push_back({view.column_name(column) + " over time", svg_of(plot),
                         capitalised(words.title) + " over time." + view.band_text() +
                             view.held_text(contrast.axes) +
                             (behind != backdrop.lines.end() ? backdrop.caption : "")});
    }
  }
  return figures;
}

Figures output_figures(ResultView& view, const std::vector<Level>& levels) {
  Figures figures;
  for (const std::size_t column : shown_columns(view, Role::output)) {
    std::vector<double> rules;
    for (const Level& level : levels) {
      rules.insert(rules.end(), level.column == column ? 1 : 0, level.value);
    }
    for (const std::size_t axis : first_few(view.numeric, most_axes_shown)) {
      figures.push_back(
          along_axis(view, axis, view.column_name(column), view.column_words(column), rules,
                     [&](std::uint64_t point) { return view.band({column, point}); }));
    }
    if (view.numeric.empty() && !view.free.empty()) {
      figures.push_back(by_scenario(view, column));
    }
  }
  return figures;
}

Figures heat_maps(ResultView& view, const std::vector<Level>& levels) {
  Figures figures;
  if (view.numeric.size() < 2) {
    return figures;
  }
  const auto medians = [&](std::size_t column) {
    return cells_of_map(view,
                        [&](std::uint64_t point) { return view.band({column, point}).value; });
  };
  const std::vector<std::size_t> axes = first_few(view.numeric, 2);
  HeatMap map = map_of_axes(view);
  std::string unreached;
  for (const Level& level : levels) {
    const Contour& contour =
        map.contours.emplace_back(Contour{level.label, level.value, medians(level.column)});
    if (std::ranges::none_of(contour.values, [&](double x) { return x < level.value; }) ||
        std::ranges::none_of(contour.values, [&](double x) { return x >= level.value; })) {
      unreached += " The line " + level.label + " lies outside the map.";
    }
  }
  view.band_text();
  for (const std::size_t column : shown_columns(view, Role::output)) {
    const Words words = view.column_words(column);
    map.colour_label = words.label;
    map.logarithmic_colour = words.is_logarithmic;
    map.values = medians(column);
    const bool has_gaps = std::ranges::any_of(map.values, [&](double value) {
      return std::isnan(value) || (words.is_logarithmic && value <= 0);
    });
    figures.push_back(
        {fmt::format("{} over {} and {}", view.column_name(column),
                     view.description.axes[axes[0]].name, view.description.axes[axes[1]].name),
         svg_of(map),
         fmt::format("{} over {} and {}.{}{}{}{}", capitalised(words.title),
                     view.axis_words(axes[0]).title, view.axis_words(axes[1]).title,
                     view.band_text(false),
                     has_gaps ? fmt::format(" Grey cells have no value{}.",
                                            words.is_logarithmic ? " above 0" : "")
                              : "",
                     unreached, view.held_text(axes))});
  }
  return figures;
}

Figures failure_figures(ResultView& view) {
  Figures figures;
  for (const std::size_t axis : first_few(view.numeric, most_axes_shown)) {
    figures.push_back(along_axis(
        view, axis, "Failed rows", {"Failed rows, %", "failed rows"}, {}, [&](std::uint64_t point) {
          const std::uint64_t samples = view.description.samples;
          const auto solved = static_cast<double>(view.reader.solved_among(point, samples).value());
          return Estimate{100 - 100 * solved / static_cast<double>(samples), std::nan(""),
                          std::nan("")};
        }));
  }
  return figures;
}

}  // namespace episweep
