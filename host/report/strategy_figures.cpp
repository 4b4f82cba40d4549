#include "host/report/strategy_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "host/model/algebra/derivative.hpp"
#include "host/support/sorting.hpp"

namespace episweep {
namespace {

using Strategies = std::vector<Strategy>;

constexpr std::size_t most_strategies_drawn = 2000;
constexpr std::size_t specks_a_strategy = 200;
constexpr std::size_t prices_tried = 81;
constexpr std::uint64_t most_values_compared = 1'000'000;
constexpr std::size_t most_parameters_shown = 20;
constexpr const char* price_label = "Willingness to pay, for each unit of burden averted";

bool is_efficient(const Strategy& one) { return one.verdict == Strategy::Verdict::efficient; }

Strategies efficient_of(const Strategies& all) {
  Strategies some;
  std::ranges::copy_if(all, std::back_inserter(some), is_efficient);
  return some;
}

Strategies some_of(const Strategies& all, std::size_t most) {
  Strategies some;
  for (const std::uint64_t place : thinned(all.size(), most)) {
    some.push_back(all[place]);
  }
  return some;
}

/// All of them, in the sweep's order; or if they are too many, some of the efficient.
std::vector<std::uint64_t> points_of(const Strategies& all, std::size_t most) {
  std::vector<std::uint64_t> points;
  std::ranges::transform(all.size() <= most ? all : some_of(efficient_of(all), most),
                         std::back_inserter(points), &Strategy::point);
  std::ranges::sort(points);
  return points;
}

/// A point that has failed throughout can be no reference.
std::uint64_t solved_or_first(std::uint64_t point, const Outcomes& outcomes,
                              const Strategies& solved) {
  const std::uint64_t count = std::min<std::uint64_t>(outcomes.samples(), 10'000);
  const Outcomes::Values values = outcomes.of(point, {0, count});
  const auto has_values = [&](std::size_t sample) { return values.has(sample); };
  return std::ranges::any_of(first_indices(count), has_values)
             ? point
             : std::ranges::min(solved, {}, &Strategy::point).point;
}

std::string label_of(const Sweep& sweep, const Span& text) {
  const std::string written(trimmed(text.text()));
  const auto output = std::ranges::find(sweep.problem.outputs, written, &Output::name);
  return output != sweep.problem.outputs.end() ? words_for(sweep, *output, written).label : written;
}

/// `words`, with a quantity's label unless that only says `plain`.
std::string in_terms_of(const std::string& words, const std::string& label,
                        std::string_view plain) {
  return lower_case(label) == plain ? words : words + " (" + label + ")";
}

Estimate alone(double value) { return {value, std::nan(""), std::nan("")}; }

}  // namespace

StrategyFigures::StrategyFigures(const ResultView& view, const Outcomes& outcomes,
                                 const Points& group, const std::vector<std::size_t>& by,
                                 const std::array<Span, 2>& texts, const Context& context)
    : cost_label(label_of(view.sweep, texts[0])),
      burden_label(label_of(view.sweep, texts[1])),
      frontier(frontier_of(outcomes, group, context)),
      efficient(efficient_of(frontier.strategies)),
      reference(
          solved_or_first(outcomes.reference(group, by, context), outcomes, frontier.strategies)),
      benefits(outcomes, points_of(frontier.strategies, most_strategies_drawn), reference),
      view_(view),
      outcomes_(outcomes),
      by_(by),
      coloured_(points_of(frontier.strategies, most_series)) {}

std::string StrategyFigures::name_of_point(std::uint64_t point) const {
  Names parts;
  for (const std::size_t axis : view_.free) {
    const std::string label = view_.points.label({axis, view_.description.position(point, axis)});
    const ResultAxis& about = view_.description.axes[axis];
    if (std::ranges::count(by_, axis) == 0) {
      parts.push_back(about.labels.empty()
                          ? about.name + " = " +
                                number_words(view_.sweep, parse_number(label).value_or(0))
                          : label);
    }
  }
  return joined(parts);
}

const Strategy& StrategyFigures::strategy_at(std::uint64_t point) const {
  return *std::ranges::find(frontier.strategies, point, &Strategy::point);
}

Figure StrategyFigures::frontier_figure() const {
  TracePlot plot{burden_label,
                 cost_label,
                 {{"", Trace::Style::rings, grey},
                  {"", Trace::Style::line, grey},
                  {"", Trace::Style::dots, grey}}};
  for (const Strategy& one : some_of(frontier.strategies, most_strategies_drawn)) {
    plot.traces[0].spots.insert(plot.traces[0].spots.end(), is_efficient(one) ? 0 : 1,
                                {one.burden, one.cost});
  }
  for (const Strategy& one : some_of(efficient, most_strategies_drawn)) {
    plot.traces[1].spots.push_back({one.burden, one.cost});
  }
  plot.traces[2].spots = plot.traces[1].spots;
  for (std::size_t colour = 0; colour < coloured_.size(); ++colour) {
    const Strategy& one = strategy_at(coloured_[colour]);
    plot.tags.push_back(
        {{one.burden, one.cost}, name_of_point(one.point), colour, !is_efficient(one)});
  }
  return {
      "efficiency frontier", svg_of(plot),
      std::string("The efficiency frontier joins the efficient choices.") +
          (efficient.size() < frontier.strategies.size() ? " Hollow marks are dominated." : "") +
          (outcomes_.samples() > 1 ? " Each mark is a mean over the samples." : "")};
}

Figure StrategyFigures::plane_figure(const std::vector<double>& prices) const {
  const std::vector<std::uint64_t> samples = thinned(view_.description.samples, specks_a_strategy);
  const auto spots_of = [&](std::uint64_t point) {
    std::vector<Spot> spots;
    for (const std::uint64_t sample : samples) {
      const Outcomes::Values values = outcomes_.of(point, {sample, 1});
      spots.push_back({values.burden.values[0], values.cost.values[0]});
    }
    return spots;
  };
  const std::vector<Spot> base = spots_of(reference);
  TracePlot plot{.x_label = in_terms_of("Burden averted", burden_label, "burden"),
                 .y_label = in_terms_of("Extra cost", cost_label, "cost"),
                 .has_origin = true};
  std::size_t fewest = base.size();
  for (std::size_t colour = 0; colour < coloured_.size(); ++colour) {
    const std::uint64_t point = coloured_[colour];
    if (point == reference) {
      plot.tags.push_back({{0, 0}, name_of_point(point), colour});
      continue;
    }
    Trace& trace =
        plot.traces.emplace_back(Trace{name_of_point(point), Trace::Style::specks, colour});
    const std::vector<Spot> own = spots_of(point);
    for (std::size_t i = 0; i < own.size(); ++i) {
      const Spot change{base[i].x - own[i].x, own[i].y - base[i].y};
      trace.spots.insert(trace.spots.end(), std::isfinite(change.x + change.y) ? 1 : 0, change);
    }
    fewest = std::min(fewest, trace.spots.size());
  }
  Names slopes;
  for (const std::uint64_t place : thinned(prices.size(), 3)) {
    plot.slopes.push_back(prices[place]);
    slopes.push_back(readable(prices[place], 7));
  }
  return {
      "cost-effectiveness plane", svg_of(plot),
      fmt::format("The cost-effectiveness plane: {}{}, each against the same sample under {}.{}",
                  fewest < base.size() ? "at least " : "", counted(fewest, "sample"),
                  name_of_point(reference),
                  slopes.empty()
                      ? ""
                      : " Dotted: a willingness to pay of " + in_words(slopes, "and") + ".")};
}

Figures StrategyFigures::price_figures(const std::vector<double>& prices,
                                       const Context& context) const {
  const Strategy& dearest = frontier.strategies.back();
  const double usual =
      efficient.size() > 1
          ? efficient.back().icer
          : std::abs((dearest.cost - efficient[0].cost) / (dearest.burden - efficient[0].burden));
  const double asked = prices.empty() ? 0 : std::ranges::max(prices);
  const double highest = asked > 0 ? (prices.size() > 2 ? 1 : 2) * asked
                                   : 2 * (usual > 0 && usual < 1e290 ? usual : 1);
  LinePlot curves{price_label, "Probability of being the best, %"};
  for (std::size_t i = 0; i < prices_tried; ++i) {
    curves.x.push_back(highest * static_cast<double>(i) / (prices_tried - 1));
  }
  const std::vector<std::uint64_t>& rivals = benefits.strategies();
  const std::uint64_t samples = std::min(outcomes_.samples(), most_values_compared / rivals.size());
  std::vector<Appraisal> found;
  try {
    found = benefits.at(curves.x, context, samples);
  } catch (const InputError& error) {
    return {{"acceptability curves", "",
             std::string("There are no acceptability curves: ") + error.what()}};
  }
  for (const std::uint64_t point : coloured_) {
    PlotSeries& series = curves.series.emplace_back(PlotSeries{name_of_point(point), {}});
    const auto place = static_cast<std::size_t>(std::ranges::find(rivals, point) - rivals.begin());
    for (const Appraisal& one : found) {
      series.points.push_back(
          alone(place < rivals.size() ? 100 * one.probabilities[place] : std::nan("")));
    }
  }
  LinePlot value{price_label,
                 in_terms_of("Value of perfect information", cost_label, "cost"),
                 curves.x,
                 {{"", {}, grey}}};
  for (const Appraisal& one : found) {
    value.series[0].points.push_back(alone(one.evpi));
  }
  return {
      {"acceptability curves", svg_of(curves),
       fmt::format("Cost-effectiveness acceptability curves, from {}.{}",
                   (samples < outcomes_.samples() ? "the first " : "") + counted(samples, "sample"),
                   rivals.size() > coloured_.size()
                       ? " Only the choices that the frontier names are shown."
                       : "")},
      {"value of perfect information", svg_of(value),
       "The expected value of perfect information (EVPI): what it would be worth to know every "
       "sampled parameter before choosing."}};
}

Figure StrategyFigures::evppi_figure(const std::vector<double>& prices,
                                     const Context& context) const {
  std::vector<double> shown;
  for (const std::uint64_t place : thinned(prices.size(), 4)) {
    shown.push_back(prices[place]);
  }
  const std::vector<std::vector<double>> found = benefits.evppi(shown, context);
  std::vector<std::size_t> order = first_indices(found[0].size());
  sort_stably(order, std::greater{}, [&](std::size_t parameter) {
    return std::ranges::max(found, {}, [&](const auto& one) { return one[parameter]; })[parameter];
  });
  order.resize(std::min(order.size(), most_parameters_shown));
  IntervalPlot plot{in_terms_of("Value of knowing it", cost_label, "cost"), {}, {}, true};
  for (const std::size_t parameter : order) {
    const std::string& name = view_.sweep.design.sampling->varied[parameter].name;
    plot.categories.push_back(view_.sweep.labels.contains(name) ? view_.sweep.labels.at(name)
                                                                : name);
  }
  Names labels;
  for (std::size_t price = 0; price < shown.size(); ++price) {
    PlotSeries& series =
        plot.series.emplace_back(PlotSeries{labels.emplace_back(readable(shown[price], 7)), {}});
    series.colour = shown.size() == 1 ? grey : price;
    for (const std::size_t parameter : order) {
      series.points.push_back({found[price][parameter], 0, found[price][parameter]});
    }
  }
  return {
      "value of each parameter", svg_of(plot),
      "The expected value of knowing each parameter alone (EVPPI), at a willingness to pay of " +
          in_words(labels, "and") + "."};
}

}  // namespace episweep
