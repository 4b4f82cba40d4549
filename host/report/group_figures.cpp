#include "host/report/group_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <numeric>

#include "host/report/index_figures.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_groups_drawn = 100;
constexpr std::size_t most_groups_listed = 24;
constexpr std::size_t most_cells_across = 90;
constexpr std::size_t most_panels = 3;

/// The groups of one array that a figure shows.
struct Shown {
  std::string name;
  std::string label;
  std::string indices;
  std::vector<std::size_t> columns;
  Names labels;
  std::string remark;
  bool is_logarithmic = false;
};

std::vector<Shown> shown_arrays(const ResultView& view, Role role) {
  std::vector<Shown> arrays;
  for (const auto& columns : view.datasets(role)) {
    if (columns.size() == 1 || arrays.size() == most_columns_shown) {
      continue;
    }
    const Column& first = view.description.columns[columns[0]];
    Shown& shown =
        arrays.emplace_back(Shown{view.array_words(columns[0]).title,
                                  view.array_words(columns[0]).label, joined(first.indices)});
    shown.is_logarithmic = view.logarithmic.contains(columns[0]);
    for (const std::uint64_t place : thinned(columns.size(), most_groups_drawn)) {
      shown.columns.push_back(columns[place]);
      shown.labels.push_back(joined(view.labels.cells(columns[place], first.indices)));
    }
    if (columns.size() > most_groups_drawn) {
      shown.remark =
          fmt::format(" It shows {} of the {} groups.", most_groups_drawn, columns.size());
    }
  }
  return arrays;
}

HeatMap map_of_groups(
    const Shown& shown, const std::string& x_label, const std::vector<double>& x,
    const std::function<double(std::size_t column, std::size_t place)>& value_at) {
  HeatMap map{x_label, shown.indices, shown.label, x, std::vector<double>(shown.columns.size()),
              {},      shown.labels};
  map.logarithmic_colour = shown.is_logarithmic;
  std::iota(map.y.begin(), map.y.end(), 0);
  for (const std::size_t column : shown.columns) {
    for (std::size_t place = 0; place < x.size(); ++place) {
      map.values.push_back(value_at(column, place));
    }
  }
  return map;
}

/// The panels of one array share their colours, so that they can be compared.
void share_colours(std::vector<HeatMap>& maps) {
  std::vector<double> all;
  for (const HeatMap& map : maps) {
    all.insert(all.end(), map.values.begin(), map.values.end());
  }
  for (HeatMap& map : maps) {
    map.colour_range = all;
  }
}

}  // namespace

Figures group_trajectory_figures(ResultView& view) {
  Figures figures;
  const Contrast contrast = view.contrast(view.numeric == view.free ? most_panels : most_series);
  for (const Shown& shown : shown_arrays(view, Role::trajectory)) {
    const bool as_lines = shown.columns.size() <= most_series;
    const AxisPoints along =
        view.time_points(shown.columns[0], as_lines ? 4 * most_cells_across : most_cells_across);
    const std::vector<double>& times = along.values;
    const std::size_t first = figures.size();
    std::vector<HeatMap> maps;
    for (const auto& [label, at] : contrast.points) {
      const auto band = [&, point = at](std::size_t column, std::size_t i) {
        return view.band({column, point, along.positions[i]});
      };
      std::string svg;
      if (as_lines) {
        LinePlot plot{time_label_of(view.sweep), shown.label, times, {}, view.description.calendar};
        plot.logarithmic_y = shown.is_logarithmic;
        for (std::size_t group = 0; group < shown.columns.size(); ++group) {
          plot.series.push_back({shown.labels[group], {}});
          for (std::size_t i = 0; i < times.size(); ++i) {
            plot.series.back().points.push_back(band(shown.columns[group], i));
          }
        }
        svg = svg_of(plot);
      } else {
        maps.push_back(map_of_groups(
            shown, time_label_of(view.sweep), times,
            [&](std::size_t column, std::size_t i) { return band(column, i).value; }));
        maps.back().calendar = view.description.calendar;
      }
      const std::string title =
          capitalised(shown.name) + " by group over time" + (label.empty() ? "" : ", for " + label);
      figures.push_back(
          {title, svg,
           title + "." + view.band_text(as_lines) + shown.remark + view.held_text(contrast.axes)});
    }
    share_colours(maps);
    for (std::size_t i = 0; i < maps.size(); ++i) {
      figures[first + i].svg = svg_of(maps[i]);
    }
  }
  return figures;
}

Figures group_output_figures(ResultView& view) {
  Figures figures;
  for (const Shown& shown : shown_arrays(view, Role::output)) {
    if (shown.columns.size() <= most_groups_listed || view.numeric.empty()) {
      const Contrast contrast =
          view.contrast(view.numeric == view.free ? most_panels : most_series);
      IntervalPlot plot{
          .x_label = shown.label, .categories = shown.labels, .logarithmic = shown.is_logarithmic};
      for (const auto& [label, point] : contrast.points) {
        plot.series.push_back({label, {}});
        for (const std::size_t column : shown.columns) {
          plot.series.back().points.push_back(view.band({column, point}));
        }
      }
      const std::string title = capitalised(shown.name) + " by group";
      figures.push_back(
          {title, svg_of(plot),
           title + "." + view.band_text() + shown.remark + view.held_text(contrast.axes)});
    }
    if (!view.numeric.empty()) {
      const std::size_t axis = view.numeric[0];
      const AxisPoints along = view.axis_points(axis, most_cells_across);
      HeatMap map = map_of_groups(
          shown, view.axis_words(axis).label, along.values, [&](std::size_t column, std::size_t i) {
            return view.band({column, view.points.moved(view.centre, {axis, along.positions[i]})})
                .value;
          });
      map.logarithmic_x = view.grid_axis(axis).geometric;
      const std::string title =
          capitalised(shown.name) + " by group against " + view.axis_words(axis).title;
      figures.push_back(
          {title, svg_of(map),
           title + "." + view.band_text(false) + shown.remark + view.held_text({axis})});
    }
  }
  return figures;
}

Figures group_index_figures(ResultView& view, Sensitivity& sensitivity) {
  Figures figures;
  for (const Shown& shown : shown_arrays(view, Role::output)) {
    IntervalPlot plot{index_words(sensitivity.leading_kind()) + " of " + shown.name, {}, {}, true};
    std::vector<Finding> findings;
    std::string remark;
    for (const std::uint64_t place : thinned(shown.columns.size(), most_groups_listed)) {
      const Finding& finding =
          findings.emplace_back(sensitivity.of({shown.columns[place], view.centre}));
      remark = !finding.remark.empty()
                   ? fmt::format(" For {}, it {}.", shown.labels[place], finding.remark)
                   : remark;
      plot.categories.push_back(shown.labels[place]);
    }
    plot.series = leading_series(view, sensitivity, findings);
    const std::string which =
        plot.series.size() > most_panels
            ? " The three parameters that matter most."
            : (plot.series.size() == 1 ? " The parameter is " + plot.series[0].label + "." : "");
    plot.series.resize(std::min(plot.series.size(), most_panels));
    const std::string title = "What drives " + shown.name + " by group";
    figures.push_back({title, plot.series.empty() ? "" : svg_of(plot),
                       fmt::format("{}.{}{}{}", title, which, view.held_text({}), remark)});
  }
  return figures;
}

}  // namespace episweep
