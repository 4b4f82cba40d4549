#include "host/report/group_figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>

#include "host/report/plots.hpp"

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
};

std::vector<Shown> shown_arrays(const Study& study, Role role) {
  std::vector<Shown> arrays;
  for (const auto& columns : study.datasets(role)) {
    if (columns.size() == 1 || arrays.size() == most_columns_shown) {
      continue;
    }
    const Column& first = study.description.columns[columns[0]];
    Shown& shown = arrays.emplace_back(
        Shown{first.array, study.array_label(columns[0]), joined(first.indices)});
    for (const std::uint64_t place : thinned(columns.size(), most_groups_drawn)) {
      shown.columns.push_back(columns[place]);
      shown.labels.push_back(joined(study.labels.cells(columns[place], first.indices)));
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
  std::iota(map.y.begin(), map.y.end(), 0);
  for (const std::size_t column : shown.columns) {
    for (std::size_t place = 0; place < x.size(); ++place) {
      map.values.push_back(value_at(column, place));
    }
  }
  return map;
}

std::string median_text(const Study& study) {
  return study.description.samples > 1 ? " Median of the samples." : "";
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

Figures group_trajectory_figures(Study& study) {
  Figures figures;
  const Contrast contrast = study.contrast(study.numeric == study.free ? most_panels : most_series);
  const std::vector<double> all_times =
      study.description.times > 0 ? study.results.times() : std::vector<double>{};
  for (const Shown& shown : shown_arrays(study, Role::trajectory)) {
    const bool as_lines = shown.columns.size() <= most_series;
    const auto places =
        thinned(all_times.size(), as_lines ? 4 * most_cells_across : most_cells_across);
    std::vector<double> times(places.size());
    std::ranges::transform(places, times.begin(),
                           [&](std::uint64_t place) { return all_times[place]; });
    const std::size_t first = figures.size();
    std::vector<HeatMap> maps;
    for (const auto& [label, at] : contrast.points) {
      const auto band = [&, point = at](std::size_t column, std::size_t i) {
        return study.band({column, point, places[i]});
      };
      const std::string title =
          shown.name + " by group over time" + (label.empty() ? "" : ", for " + label);
      figures.push_back({title, "",
                         title + "." +
                             (as_lines ? study.band_text(Role::trajectory) : median_text(study)) +
                             shown.remark + study.held_text(contrast.axes)});
      if (!as_lines) {
        maps.push_back(map_of_groups(
            shown, study.time_label(), times,
            [&](std::size_t column, std::size_t i) { return band(column, i).value; }));
        maps.back().calendar = study.description.calendar;
        continue;
      }
      LinePlot plot{study.time_label(), shown.label, times, {}, study.description.calendar};
      for (std::size_t group = 0; group < shown.columns.size(); ++group) {
        plot.series.push_back({shown.labels[group], {}});
        for (std::size_t i = 0; i < times.size(); ++i) {
          plot.series.back().points.push_back(band(shown.columns[group], i));
        }
      }
      figures.back().svg = svg_of(plot);
    }
    share_colours(maps);
    for (std::size_t i = 0; i < maps.size(); ++i) {
      figures[first + i].svg = svg_of(maps[i]);
    }
  }
  return figures;
}

Figures group_output_figures(Study& study) {
  Figures figures;
  for (const Shown& shown : shown_arrays(study, Role::output)) {
    if (shown.columns.size() <= most_groups_listed || study.numeric.empty()) {
      const Contrast contrast =
          study.contrast(study.numeric == study.free ? most_panels : most_series);
      IntervalPlot plot{shown.label, shown.labels, {}};
      for (const auto& [label, point] : contrast.points) {
        plot.series.push_back({label, {}});
        for (const std::size_t column : shown.columns) {
          plot.series.back().points.push_back(study.band({column, point}));
        }
      }
      const std::string title = shown.name + " by group";
      figures.push_back({title, svg_of(plot),
                         title + "." + study.band_text(Role::output) + shown.remark +
                             study.held_text(contrast.axes)});
    }
    if (!study.numeric.empty()) {
      const std::size_t axis = study.numeric[0];
      const AxisPoints along = study.axis_points(axis, most_cells_across);
      const HeatMap map = map_of_groups(
          shown, study.axis_label(axis), along.values, [&](std::size_t column, std::size_t i) {
            return study
                .band({column, study.points.moved(study.centre, {axis, along.positions[i]})})
                .value;
          });
      const std::string title =
          shown.name + " by group against " + study.description.axes[axis].name;
      figures.push_back(
          {title, svg_of(map),
           title + "." + median_text(study) + shown.remark + study.held_text({axis})});
    }
  }
  return figures;
}

Figures group_index_figures(Study& study, Sensitivity& sensitivity) {
  Figures figures;
  const std::string kind(sensitivity.leading_kind());
  for (const Shown& shown : shown_arrays(study, Role::output)) {
    std::map<std::string, std::vector<Estimate>> lines;
    std::map<std::string, double> weights;
    const auto places = thinned(shown.columns.size(), most_groups_listed);
    IntervalPlot plot{kind + " of " + shown.name, {}, {}, true};
    std::string remark;
    for (const std::uint64_t place : places) {
      const Finding finding = sensitivity.of({shown.columns[place], study.centre});
      remark = finding.indices.empty()
                   ? fmt::format(" For {}, it {}.", shown.labels[place], finding.remark)
                   : remark;
      for (const Index& index : finding.indices) {
        if (index.kind == kind) {
          const double none = std::nan("");
          const std::string parameter = sensitivity.parameter_of(index);
          lines.try_emplace(parameter, places.size(), Estimate{none, none, none})
              .first->second[plot.categories.size()] = index.estimate;
          weights[parameter] += std::abs(index.estimate.value);
        }
      }
      plot.categories.push_back(shown.labels[place]);
    }
    for (const auto& [parameter, points] : lines) {
      plot.series.push_back({parameter, points});
    }
    std::ranges::sort(plot.series, std::greater{},
                      [&](const PlotSeries& series) { return weights[series.label]; });
    plot.series.resize(std::min(plot.series.size(), most_panels));
    const std::string title = "What drives " + shown.name + " by group";
    figures.push_back(
        {title, lines.empty() ? "" : svg_of(plot),
         fmt::format("{}.{}{}{}{}", title,
                     lines.size() == 1 ? " The parameter is " + lines.begin()->first + "." : "",
                     lines.size() > most_panels ? " The three parameters that matter most." : "",
                     study.held_text({}), remark)});
  }
  return figures;
}

}  // namespace episweep
