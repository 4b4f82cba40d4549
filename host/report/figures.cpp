#include "host/report/figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <iterator>
#include <limits>
#include <map>
#include <span>
#include <string_view>

#include "host/report/plots.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_axis_points = 200;
constexpr std::size_t most_cells = 60;
constexpr std::size_t most_axes_shown = 3;
constexpr std::size_t most_categories = 20;
constexpr double gap = std::numeric_limits<double>::quiet_NaN();

std::vector<std::size_t> first_few(std::vector<std::size_t> items, std::size_t most) {
  items.resize(std::min(items.size(), most));
  return items;
}

std::vector<std::size_t> shown_columns(const Study& study, Role role) {
  std::vector<std::size_t> columns;
  for (const auto& dataset : study.datasets(role)) {
    columns.insert(columns.end(), dataset.size() == 1 ? 1 : 0, dataset[0]);
  }
  return first_few(columns, most_columns_shown);
}

std::vector<double> times_at(const Study& study, const std::vector<std::uint64_t>& places) {
  const std::vector<double> all = study.results.times();
  std::vector<double> times(places.size());
  std::ranges::transform(places, times.begin(), [&](std::uint64_t place) { return all[place]; });
  return times;
}

/// A line along `axis` for each point of a contrast.
Figure along_axis(Study& study, std::size_t axis, const std::string& name, const std::string& label,
                  const std::string& remark,
                  const std::function<Estimate(std::uint64_t point)>& value_at) {
  const AxisPoints along = study.axis_points(axis, most_axis_points);
  Contrast contrast = study.contrast(most_series, axis);
  LinePlot plot{study.axis_label(axis), label, along.values, {}};
  for (const auto& [series, point] : contrast.points) {
    plot.series.push_back({series, {}});
    for (const std::uint64_t position : along.positions) {
      plot.series.back().points.push_back(value_at(study.points.moved(point, {axis, position})));
    }
  }
  contrast.axes.push_back(axis);
  const std::string title = name + " against " + study.description.axes[axis].name;
  return {title, svg_of(plot), title + "." + remark + study.held_text(contrast.axes)};
}

Figure by_scenario(Study& study, std::size_t column) {
  const Contrast contrast = study.contrast(2 * most_categories);
  IntervalPlot plot{study.column_label(column), {}, {{}}};
  for (const auto& [label, point] : contrast.points) {
    plot.categories.push_back(label);
    plot.series[0].points.push_back(study.band({column, point}));
  }
  const std::string title = study.column_name(column) + " by scenario";
  return {title, svg_of(plot),
          title + "." + study.band_text(Role::output) + study.held_text(contrast.axes)};
}

/// The indices of some kinds, for the parameters in falling order of the first kind.
IntervalPlot ranking(const Sensitivity& sensitivity, const Finding& finding, const Names& kinds,
                     const std::string& output) {
  std::vector<Index> leading;
  std::ranges::copy_if(finding.indices, std::back_inserter(leading),
                       [&](const Index& index) { return index.kind == kinds[0]; });
  std::ranges::sort(leading, std::greater{},
                    [](const Index& index) { return std::abs(index.estimate.value); });
  leading.resize(std::min(leading.size(), most_categories));
  IntervalPlot plot{joined(kinds) + " of " + output, {}, {}, true};
  for (const auto& kind : kinds) {
    plot.series.push_back({kind, {}});
  }
  for (const Index& row : leading) {
    plot.categories.push_back(sensitivity.parameter_of(row));
    for (PlotSeries& series : plot.series) {
      const auto same = std::ranges::find_if(finding.indices, [&](const Index& index) {
        return index.kind == series.label && index.parameter == row.parameter &&
               index.partner == row.partner;
      });
      series.points.push_back(same == finding.indices.end() ? Estimate{gap, gap, gap}
                                                            : same->estimate);
    }
  }
  return plot;
}

std::string caption_of(const Finding& finding, const std::string& output) {
  std::string caption = finding.remark.empty() ? "" : " " + output + " " + finding.remark + ".";
  if (!finding.overlap.empty()) {
    caption += fmt::format(" {} {}; a count of about {} would do.", output, finding.overlap,
                           count_text(finding.count_to_rank));
  }
  return caption;
}

}  // namespace

Figures trajectory_figures(Study& study) {
  Figures figures;
  const std::vector<std::uint64_t> places = thinned(study.description.times, 2 * most_axis_points);
  const Contrast contrast =
      study.contrast(study.numeric == study.free ? most_series : 4 * most_series);
  for (const std::size_t column : shown_columns(study, Role::trajectory)) {
    for (std::size_t first = 0; first < contrast.points.size(); first += most_series) {
      LinePlot plot{study.time_label(),
                    study.column_label(column),
                    times_at(study, places),
                    {},
                    study.description.calendar};
      const std::size_t count = std::min(most_series, contrast.points.size() - first);
      for (const auto& [label, point] : std::span(contrast.points).subspan(first, count)) {
        plot.series.push_back({label, {}});
        for (const std::uint64_t time : places) {
          plot.series.back().points.push_back(study.band({column, point, time}));
        }
      }
      const std::string title = study.column_name(column) + " over time";
      figures.push_back(
          {title, svg_of(plot),
           title + "." + study.band_text(Role::trajectory) + study.held_text(contrast.axes)});
    }
  }
  return figures;
}

Figures output_figures(Study& study) {
  Figures figures;
  for (const std::size_t column : shown_columns(study, Role::output)) {
    for (const std::size_t axis : first_few(study.numeric, most_axes_shown)) {
      figures.push_back(
          along_axis(study, axis, study.column_name(column), study.column_label(column),
                     study.band_text(Role::output),
                     [&](std::uint64_t point) { return study.band({column, point}); }));
    }
    if (study.numeric.empty() && !study.free.empty()) {
      figures.push_back(by_scenario(study, column));
    }
  }
  return figures;
}

Figures heat_maps(Study& study) {
  Figures figures;
  if (study.numeric.size() < 2) {
    return figures;
  }
  const std::vector<std::size_t> axes = first_few(study.numeric, 2);
  const AxisPoints across = study.axis_points(axes[0], most_cells);
  const AxisPoints up = study.axis_points(axes[1], most_cells);
  for (const std::size_t column : shown_columns(study, Role::output)) {
    HeatMap map{study.axis_label(axes[0]),
                study.axis_label(axes[1]),
                study.column_label(column),
                across.values,
                up.values,
                {}};
    for (const std::uint64_t y : up.positions) {
      for (const std::uint64_t x : across.positions) {
        const std::uint64_t point =
            study.points.moved(study.points.moved(study.centre, {axes[0], x}), {axes[1], y});
        map.values.push_back(study.band({column, point}).value);
      }
    }
    const std::string title =
        fmt::format("{} over {} and {}", study.column_name(column),
                    study.description.axes[axes[0]].name, study.description.axes[axes[1]].name);
    const bool has_gaps =
        std::ranges::any_of(map.values, [](double value) { return std::isnan(value); });
    figures.push_back({title, svg_of(map),
                       title + "." +
                           (study.description.samples > 1 ? " Median of the samples." : "") +
                           (has_gaps ? " Grey cells have no value." : "") + study.held_text(axes)});
  }
  return figures;
}

Figures index_figures(Study& study, Sensitivity& sensitivity) {
  static const std::map<std::string_view, Names> kinds{
      {"ST", {"ST", "S1"}}, {"mu_star", {"mu_star", "sigma"}}, {"prcc", {"prcc"}}};
  Figures figures;
  const Contrast contrast = study.contrast(study.numeric == study.free ? 3 : most_series);
  for (const std::size_t column : shown_columns(study, Role::output)) {
    const std::string output = study.column_name(column);
    for (const auto& [label, point] : contrast.points) {
      const Finding finding = sensitivity.of({column, point});
      const std::string title = "What drives " + output + (label.empty() ? "" : ", for " + label);
      const IntervalPlot plot =
          ranking(sensitivity, finding, kinds.at(sensitivity.leading_kind()), output);
      figures.push_back(
          {title, plot.categories.empty() ? "" : svg_of(plot),
           title + "." + study.held_text(contrast.axes) + caption_of(finding, output)});
      if (const IntervalPlot pairs = ranking(sensitivity, finding, {"S2"}, output);
          !pairs.categories.empty()) {
        figures.push_back({title + " in pairs", svg_of(pairs),
                           title + ": the largest interactions." + study.held_text(contrast.axes)});
      }
    }
  }
  return figures;
}

Figures index_over_time_figures(Study& study, Sensitivity& sensitivity) {
  Figures figures;
  const std::vector<std::uint64_t> places = thinned(study.description.times, 41);
  const std::string kind(sensitivity.leading_kind());
  for (const std::size_t column : shown_columns(study, Role::trajectory)) {
    const std::string name = study.column_name(column);
    std::map<std::string, std::vector<Estimate>> lines;
    std::map<std::string, double> weights;
    std::string remark;
    for (std::size_t i = 0; i < places.size(); ++i) {
      const Finding finding = sensitivity.of({column, study.centre, places[i]});
      remark = finding.indices.empty()
                   ? fmt::format(" Where there is no line, {} {}.", name, finding.remark)
                   : remark;
      for (const Index& index : finding.indices) {
        if (index.kind == kind) {
          const std::string parameter = sensitivity.parameter_of(index);
          lines.try_emplace(parameter, places.size(), Estimate{gap, gap, gap}).first->second[i] =
              index.estimate;
          weights[parameter] += std::abs(index.estimate.value);
        }
      }
    }
    LinePlot plot{study.time_label(),
                  fmt::format("{} of {}", kind, name),
                  times_at(study, places),
                  {},
                  study.description.calendar};
    for (const auto& [parameter, points] : lines) {
      plot.series.push_back({parameter, points});
    }
    std::ranges::sort(plot.series, std::greater{},
                      [&](const PlotSeries& series) { return weights[series.label]; });
    plot.series.resize(std::min(plot.series.size(), most_series));
    const std::string title = "What drives " + name + " over time";
    const std::string which =
        lines.size() == 1 ? " The parameter is " + lines.begin()->first + "." : "";
    figures.push_back(
        {title, lines.empty() ? "" : svg_of(plot),
         fmt::format("{}.{}{}{}", title,
                     lines.size() > most_series ? " The six parameters that matter most." : which,
                     study.held_text({}), remark)});
  }
  return figures;
}

Figures failure_figures(Study& study) {
  Figures figures;
  for (const std::size_t axis : first_few(study.numeric, most_axes_shown)) {
    figures.push_back(
        along_axis(study, axis, "Failed rows", "failed rows, %", "", [&](std::uint64_t point) {
          double solved = 0;
          study.reader.of({study.description.status_column(), point})
              .for_each_piece([&](std::uint64_t, std::span<double> codes) {
                solved += static_cast<double>(std::ranges::count(codes, double{kernel::ok}));
              });
          return Estimate{100 - 100 * solved / static_cast<double>(study.description.samples), gap,
                          gap};
        }));
  }
  return figures;
}

}  // namespace episweep
