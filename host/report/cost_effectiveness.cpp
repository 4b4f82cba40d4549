#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "host/analysis/frontier.hpp"
#include "host/model/algebra/derivative.hpp"
#include "host/report/decisions.hpp"
#include "host/report/plots.hpp"
#include "host/support/sorting.hpp"

namespace episweep {
namespace {

using Strategies = std::vector<Strategy>;

constexpr std::size_t most_strategies_listed = 30;
constexpr std::size_t most_strategies_drawn = 2000;
constexpr std::uint64_t most_values_compared = 4'000'000;
constexpr std::size_t specks_a_strategy = 200;
constexpr std::size_t prices_tried = 81;

Strategies some_of(const Strategies& all, std::size_t most) {
  Strategies some;
  for (const std::uint64_t place : thinned(all.size(), most)) {
    some.push_back(all[place]);
  }
  return some;
}

class CostEffectiveness {
 public:
  CostEffectiveness(ResultView& view, const Span& cost, const Span& burden, const Context& context)
      : view_(view),
        points_(view.results, view.labels.other_conditions()),
        frontier_(view.results, points_, cost, burden, context),
        cost_(label_of(cost)),
        burden_(label_of(burden)) {
    std::ranges::copy_if(
        frontier_.strategies(), std::back_inserter(efficient_),
        [](const Strategy& one) { return one.verdict == Strategy::Verdict::efficient; });
  }

  void add_to(Document& page, const Context& context) const {
    const Strategies& all = frontier_.strategies();
    page.heading("What is worth its cost?");
    page.paragraph(
        fmt::format("Of {}, {} efficient. The ICER is the extra cost for each unit of burden "
                    "averted, over the efficient choice before.",
                    counted(all.size(), "choice"),
                    count_text(efficient_.size()) + (efficient_.size() == 1 ? " is" : " are")));
    context.tell(frontier_.diagnostics());
    page.add({frontier_figure()});
    if (view_.description.samples > 1 && all.size() > 1) {
      page.add({plane_figure(), acceptability_figure()});
    }
    std::vector<Names> rows{{"Choice", cost_, burden_, "ICER", "Verdict"}};
    for (const Strategy& one :
         some_of(all.size() > most_strategies_listed ? efficient_ : all, most_strategies_listed)) {
      rows.push_back({name_of_point(one), readable(one.cost), readable(one.burden),
                      std::isnan(one.icer) ? "" : readable(one.icer),
                      replaced(std::string(name_of(one.verdict)), "_", " ")});
    }
    page.table(rows);
    if (rows.size() <= all.size()) {
      page.small_print("`episweep frontier` lists every choice.");
    }
  }

 private:
  [[nodiscard]] std::string label_of(const Span& text) const {
    const std::string written(trimmed(text.text()));
    const auto output = std::ranges::find(view_.sweep.problem.outputs, written, &Output::name);
    return output != view_.sweep.problem.outputs.end()
               ? words_for(view_.sweep, *output, written).label
               : written;
  }

  [[nodiscard]] std::string name_of_point(const Strategy& one) const {
    Names parts;
    for (const std::size_t axis : view_.free) {
      const std::string label = points_.label({axis, view_.description.position(one.point, axis)});
      const ResultAxis& about = view_.description.axes[axis];
      parts.push_back(about.labels.empty()
                          ? about.name + " = " + readable(parse_number(label).value_or(0))
                          : label);
    }
    return joined(parts);
  }

  /// The cost and the burden of some samples, at even distances.
  [[nodiscard]] std::vector<Spot> samples_of(const Strategy& one, std::uint64_t most) const {
    const std::uint64_t stride = (view_.description.samples + most - 1) / most;
    std::vector<Spot> spots((view_.description.samples + stride - 1) / stride);
    for (const auto& [values, part] : {std::pair{frontier_.burdens(one.point), &Spot::x},
                                       {frontier_.costs(one.point), &Spot::y}}) {
      values.for_each_piece([&, member = part](std::uint64_t first, std::span<double> piece) {
        for (std::uint64_t i = (first + stride - 1) / stride; i * stride < first + piece.size();
             ++i) {
          spots[i].*member = piece[i * stride - first];
        }
      });
    }
    return spots;
  }

  [[nodiscard]] Figure frontier_figure() const {
    TracePlot plot{burden_,
                   cost_,
                   {{"dominated", Trace::Style::rings, 1},
                    {"", Trace::Style::line},
                    {"efficient", Trace::Style::dots}}};
    for (const Strategy& one : some_of(frontier_.strategies(), most_strategies_drawn)) {
      plot.traces[0].spots.insert(plot.traces[0].spots.end(),
                                  one.verdict == Strategy::Verdict::efficient ? 0 : 1,
                                  {one.burden, one.cost});
    }
    for (const Strategy& one : some_of(efficient_, most_strategies_drawn)) {
      plot.traces[1].spots.push_back({one.burden, one.cost});
    }
    plot.traces[2].spots = plot.traces[1].spots;
    return {"efficiency frontier", svg_of(plot),
            std::string("The efficiency frontier.") +
                (view_.description.samples > 1 ? " Each mark is a mean over the samples." : "")};
  }

  [[nodiscard]] Figure plane_figure() const {
    const std::vector<Spot> base = samples_of(efficient_[0], specks_a_strategy);
    Strategies others = efficient_.size() > 1 ? efficient_ : frontier_.strategies();
    others.erase(others.begin());
    TracePlot plot{"Burden averted", "Extra cost"};
    std::size_t fewest = base.size();
    for (const Strategy& one : some_of(others, most_series - 1)) {
      Trace trace{name_of_point(one), Trace::Style::specks, plot.traces.size()};
      const std::vector<Spot> own = samples_of(one, specks_a_strategy);
      for (std::size_t i = 0; i < own.size(); ++i) {
        const Spot change{base[i].x - own[i].x, own[i].y - base[i].y};
        trace.spots.insert(trace.spots.end(), std::isfinite(change.x + change.y) ? 1 : 0, change);
      }
      fewest = std::min(fewest, trace.spots.size());
      plot.traces.push_back(std::move(trace));
    }
    plot.traces.push_back({"", Trace::Style::rings, most_series - 1, {{0, 0}}});
    return {"cost-effectiveness plane", svg_of(plot),
            fmt::format("The cost-effectiveness plane: {}{}, each against the same sample under "
                        "the cheapest choice, {}.",
                        fewest < base.size() ? "at least " : "", counted(fewest, "sample"),
                        name_of_point(efficient_[0]))};
  }

  /// At each price for a unit of burden, the share of samples in which each choice has the least
  /// cost and priced burden together.
  [[nodiscard]] Figure acceptability_figure() const {
    const Strategies rivals = frontier_.strategies().size() <= most_strategies_drawn
                                  ? frontier_.strategies()
                                  : some_of(efficient_, most_strategies_drawn);
    std::vector<std::vector<Spot>> samples;
    for (const Strategy& one : rivals) {
      samples.push_back(
          samples_of(one, std::min<std::uint64_t>(most_values_compared / rivals.size(), 10'000)));
    }
    const Strategy& dearest = frontier_.strategies().back();
    const double usual = efficient_.size() > 1 ? efficient_.back().icer
                                               : std::abs((dearest.cost - efficient_[0].cost) /
                                                          (dearest.burden - efficient_[0].burden));
    LinePlot plot{"Willingness to pay, for each unit of burden averted",
                  "Probability of being the best, %"};
    for (std::size_t i = 0; i < prices_tried; ++i) {
      plot.x.push_back(2 * (usual > 0 && usual < 1e290 ? usual : 1) * static_cast<double>(i) /
                       (prices_tried - 1));
    }
    std::vector<std::vector<double>> wins(rivals.size(), std::vector<double>(prices_tried));
    std::uint64_t compared = 0;
    for (std::size_t sample = 0; sample < samples[0].size(); ++sample) {
      if (std::ranges::all_of(samples, [&](const auto& one) {
            return std::isfinite(one[sample].x + one[sample].y);
          })) {
        ++compared;
        for (std::size_t i = 0; i < prices_tried; ++i) {
          const auto best = std::ranges::min_element(samples, {}, [&](const auto& one) {
            return one[sample].y + plot.x[i] * one[sample].x;
          });
          ++wins[static_cast<std::size_t>(best - samples.begin())][i];
        }
      }
    }
    std::vector<std::size_t> shown = first_indices(rivals.size());
    sort_stably(shown, std::greater{},
                [&](std::size_t rival) { return std::ranges::max(wins[rival]); });
    shown.resize(std::min(shown.size(), most_series));
    std::ranges::sort(shown);
    for (const std::size_t rival : shown) {
      plot.series.push_back({name_of_point(rivals[rival]), {}});
      for (const double count : wins[rival]) {
        plot.series.back().points.push_back(
            {100 * count / static_cast<double>(compared), std::nan(""), std::nan("")});
      }
    }
    return {"acceptability curves", svg_of(plot),
            fmt::format("Cost-effectiveness acceptability curves, from {}.{}",
                        counted(compared, "sample"),
                        rivals.size() > shown.size()
                            ? " The six choices that are most often the best are shown."
                            : "")};
  }

  ResultView& view_;
  Points points_;
  Frontier frontier_;
  std::string cost_;
  std::string burden_;
  Strategies efficient_;
};

}  // namespace

void add_cost_effectiveness(Document& page, ResultView& view, const Span& cost, const Span& burden,
                            const Context& context) {
  CostEffectiveness(view, cost, burden, context).add_to(page, context);
}

}  // namespace episweep
