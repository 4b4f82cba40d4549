#include "host/report/index_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <limits>
#include <map>

#include "host/support/sorting.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_categories = 20;
constexpr std::size_t most_scatters = 4;  // outputs, and parameters of each
constexpr std::uint64_t most_specks = 500;
constexpr double gap = std::numeric_limits<double>::quiet_NaN();

std::string parameter_words(const ResultView& view, const Sensitivity& sensitivity,
                            const Index& index) {
  const std::string name = sensitivity.parameter_of(index);
  return view.sweep.labels.contains(name) ? view.sweep.labels.at(name) : name;
}

std::vector<Index> largest_first(const Finding& finding, std::string_view kind, std::size_t most) {
  std::vector<Index> leading;
  std::ranges::copy_if(finding.indices, std::back_inserter(leading),
                       [&](const Index& index) { return index.kind == kind; });
  sort_stably(leading, std::greater{},
              [](const Index& index) { return std::fmax(std::abs(index.estimate.value), 0); });
  leading.resize(std::min(leading.size(), most));
  return leading;
}

/// The indices of some kinds, for the parameters in falling order of the first kind.
IntervalPlot ranking(const ResultView& view, const Sensitivity& sensitivity, const Finding& finding,
                     const Names& kinds, const std::string& output) {
  const std::vector<Index> leading = largest_first(finding, kinds[0], most_categories);
  IntervalPlot plot{index_words(kinds[0]) + " of " + output, {}, {}, true};
  for (const auto& kind : kinds) {
    plot.series.push_back({kind, {}});
  }
  for (const Index& row : leading) {
    plot.categories.push_back(parameter_words(view, sensitivity, row));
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

Figure tornado_figure(const ResultView& view, const Sensitivity& sensitivity,
                      const Finding& finding, const Words& output, const std::string& title,
                      const std::string& held) {
  Tornado plot{output.label, finding.at_medians};
  for (std::size_t i = 0; i + 1 < finding.indices.size(); i += 2) {
    const Varied& varied = view.sweep.design.sampling->varied[i / 2];
    const Varied::Levels levels = varied.levels();
    const bool is_in_span =
        levels.low >= view.sweep.problem.start && levels.high <= view.sweep.problem.end;
    const auto note = [&](double value) {
      if (varied.is_date) {
        return view.description.calendar.day_of(value);
      }
      return is_in_span ? number_words(view.sweep, value, 3) : readable(value, 3);
    };
    plot.rows.push_back({parameter_words(view, sensitivity, finding.indices[i]),
                         {finding.indices[i].estimate.value, finding.indices[i + 1].estimate.value},
                         {note(levels.low), note(levels.high)}});
  }
  const auto swing = [&](const Tornado::Row& row) {
    return std::fmax(std::fmax(row.values[0], row.values[1]), plot.centre) -
           std::fmin(std::fmin(row.values[0], row.values[1]), plot.centre);
  };
  const bool has_centre = std::abs(plot.centre) < 1e300;
  const std::size_t idle = std::erase_if(
      plot.rows, [&](const Tornado::Row& row) { return !has_centre || swing(row) == 0; });
  sort_stably(plot.rows, std::greater{}, swing);
  const bool is_cut = plot.rows.size() > most_categories;
  plot.rows.resize(std::min(plot.rows.size(), most_categories));
  std::string caption = title + ".";
  if (has_centre) {
    caption += fmt::format(" With every parameter at its median, it is {}.",
                           number_words(view.sweep, plot.centre));
    caption += plot.rows.empty() ? "" : " Each bar moves one, to the value at its end.";
    caption += idle > 0 ? " It does not change with " + counted(idle, "parameter") + "." : "";
    caption += is_cut ? fmt::format(" The {} widest are shown.", most_categories) : "";
  }
  return {title, plot.rows.empty() ? "" : svg_of(plot),
          caption + held + caption_of(finding, output.title)};
}

}  // namespace

std::string index_words(std::string_view kind) {
  static const std::map<std::string_view, std::string> words{{"ST", "Sobol index"},
                                                             {"S2", "Second-order Sobol index"},
                                                             {"mu_star", "Morris effect"},
                                                             {"prcc", "PRCC"}};
  return words.at(kind);
}

Figures index_figures(ResultView& view, Sensitivity& sensitivity) {
  static const std::map<std::string_view, Names> kinds{
      {"ST", {"ST", "S1"}}, {"mu_star", {"mu_star", "sigma"}}, {"prcc", {"prcc"}}};
  Figures figures;
  const Contrast contrast = view.contrast(view.numeric == view.free ? 3 : most_series);
  for (const std::size_t column : shown_columns(view, Role::output)) {
    const std::string output = view.column_words(column).title;
    for (const auto& [label, point] : contrast.points) {
      const Finding finding = sensitivity.of({column, point});
      const std::string title = "What drives " + output + (label.empty() ? "" : ", for " + label);
      if (sensitivity.leading_kind() == "at_high") {
        figures.push_back(tornado_figure(view, sensitivity, finding, view.column_words(column),
                                         title, view.held_text(contrast.axes)));
        continue;
      }
      const IntervalPlot plot =
          ranking(view, sensitivity, finding, kinds.at(sensitivity.leading_kind()), output);
      figures.push_back(
          {title, plot.categories.empty() ? "" : svg_of(plot),
           title + "." + view.held_text(contrast.axes) + caption_of(finding, output)});
      if (const IntervalPlot pairs = ranking(view, sensitivity, finding, {"S2"}, output);
          !pairs.categories.empty()) {
        figures.push_back({title + " in pairs", svg_of(pairs),
                           title + ": the largest interactions." + view.held_text(contrast.axes)});
      }
    }
  }
  return figures;
}

std::vector<PlotSeries> leading_series(const ResultView& view, const Sensitivity& sensitivity,
                                       std::span<const Finding> findings) {
  std::map<std::size_t, std::pair<double, PlotSeries>> by_parameter;
  for (std::size_t i = 0; i < findings.size(); ++i) {
    for (const Index& index : findings[i].indices) {
      if (index.kind == sensitivity.leading_kind()) {
        auto& [weight, series] = by_parameter[index.parameter];
        series.label = parameter_words(view, sensitivity, index);
        series.points.resize(findings.size(), {gap, gap, gap});
        series.points[i] = index.estimate;
        weight += std::fmax(std::abs(index.estimate.value), 0);
      }
    }
  }
  std::multimap<double, PlotSeries, std::greater<>> by_weight;
  for (auto& [parameter, weighed] : by_parameter) {
    by_weight.insert(std::move(weighed));
  }
  std::vector<PlotSeries> all;
  all.reserve(by_weight.size());
  for (auto& [weight, series] : by_weight) {
    all.push_back(std::move(series));
  }
  return all;
}

Figures index_over_time_figures(ResultView& view, Sensitivity& sensitivity) {
  Figures figures;
  for (const std::size_t column : shown_columns(view, Role::trajectory)) {
    const std::string name = view.column_words(column).title;
    const AxisPoints times = view.time_points(column, 41);
    std::vector<Finding> findings;
    std::string remark;
    std::string doubt;
    for (const std::uint64_t time : times.positions) {
      const Finding& finding = findings.emplace_back(sensitivity.of({column, view.centre, time}));
      remark = finding.indices.empty()
                   ? fmt::format(" Where there is no line, {} {}.", name, finding.remark)
                   : remark;
      doubt = finding.indices.empty() || finding.remark.empty()
                  ? doubt
                  : fmt::format(" At some times, {} {}.", name, finding.remark);
    }
    LinePlot plot{time_label_of(view.sweep),
                  index_words(sensitivity.leading_kind()) + " of " + name, times.values,
                  leading_series(view, sensitivity, findings), view.description.calendar};
    const std::string which =
        plot.series.size() > most_series
            ? " The six parameters that matter most."
            : (plot.series.size() == 1 ? " The parameter is " + plot.series[0].label + "." : "");
    plot.series.resize(std::min(plot.series.size(), most_series));
    const std::string title = "What drives " + name + " over time";
    figures.push_back({title, plot.series.empty() ? "" : svg_of(plot),
                       fmt::format("{}.{}{}{}", title, which, view.held_text({}), remark + doubt)});
  }
  return figures;
}

Figures scatter_figures(ResultView& view, Sensitivity& sensitivity) {
  Figures figures;
  std::vector<std::size_t> columns = shown_columns(view, Role::output);
  columns.resize(sensitivity.leading_kind() == "prcc" ? std::min(columns.size(), most_scatters)
                                                      : 0);
  const std::vector<std::uint64_t> samples = thinned(view.description.samples, most_specks);
  for (const std::size_t column : columns) {
    const Words output = view.column_words(column);
    for (const Index& index :
         largest_first(sensitivity.of({column, view.centre}), "prcc", most_scatters)) {
      const Varied& varied = view.sweep.design.sampling->varied[index.parameter];
      const Words parameter = words_for(view.sweep, varied.name);
      const LazyColumn xs =
          view.reader.of({view.description.columns_of(Role::sampled)[index.parameter]});
      const LazyColumn ys = view.reader.of({column, view.centre});
      Trace trace{"", Trace::Style::specks};
      for (const std::uint64_t sample : samples) {
        Spot spot{};
        xs.read({sample, 1}, &spot.x);
        ys.read({sample, 1}, &spot.y);
        trace.spots.insert(trace.spots.end(), std::isfinite(spot.y) ? 1 : 0, spot);
      }
      figures.push_back(
          {view.column_name(column) + " against " + varied.name,
           svg_of(TracePlot{parameter.label,
                            output.label,
                            {trace},
                            {},
                            {},
                            varied.rule.source == kernel::Source::loguniform}),
           fmt::format("{} against {}, in {}. PRCC {:.2f}, p {}.{}", capitalised(output.title),
                       parameter.title, counted(trace.spots.size(), view.row_noun()),
                       index.estimate.value,
                       index.p_value < 0.001 ? "< 0.001" : "= " + readable(index.p_value, 2),
                       view.held_text({}))});
    }
  }
  return figures;
}

}  // namespace episweep
