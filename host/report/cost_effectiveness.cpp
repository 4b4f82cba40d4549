// The report's section on which strategies are worth their cost.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/algebra/derivative.hpp"
#include "host/report/decisions.hpp"
#include "host/report/strategy_figures.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_strategies_listed = 30;
constexpr std::size_t most_groups_shown = 12;
constexpr std::size_t most_prices_listed = 12;

void add_frontier_table(Document& page, const StrategyFigures& figures) {
  const std::vector<Strategy>& all = figures.frontier.strategies;
  const std::vector<Strategy>& listed =
      all.size() > most_strategies_listed ? figures.efficient : all;
  std::vector<Names> rows{{"Choice", figures.cost_label, figures.burden_label, "ICER", "Verdict"}};
  for (const std::uint64_t place : thinned(listed.size(), most_strategies_listed)) {
    const Strategy& one = listed[place];
    rows.push_back({figures.name_of_point(one.point), readable(one.cost), readable(one.burden),
                    std::isnan(one.icer) ? "" : readable(one.icer),
                    replaced(std::string(name_of(one.verdict)), "_", " ")});
  }
  page.table(rows);
  if (rows.size() <= all.size()) {
    page.small_print("`episweep frontier` lists every choice.");
  }
}

void add_recommendations(Document& page, const StrategyFigures& figures,
                         const std::vector<double>& prices, const Context& context) {
  const std::vector<Appraisal> found = figures.benefits.at(prices, context);
  std::vector<Names> rows{{"Willingness to pay", "Best choice", "Its net benefit",
                           "Probability that it is best", "Value of perfect information"}};
  for (const std::uint64_t price : thinned(prices.size(), most_prices_listed)) {
    const Appraisal& one = found[price];
    const auto best = static_cast<std::size_t>(std::ranges::max_element(one.net_benefits) -
                                               one.net_benefits.begin());
    rows.push_back({readable(prices[price], 7),
                    figures.name_of_point(figures.benefits.strategies()[best]),
                    readable(one.net_benefits[best]),
                    readable(100 * one.probabilities[best], 3) + "%", readable(one.evpi, 3)});
  }
  page.table(rows);
  page.small_print("The best choice has the greatest mean net benefit over " +
                   figures.name_of_point(figures.reference) + ".");
}

void add_group(Document& page, const StrategyFigures& figures, const ReportOptions& options,
               bool has_samples, const Context& context) {
  const std::size_t all = figures.frontier.strategies.size();
  page.paragraph(fmt::format(
      "Of {}, {} efficient. The ICER is the extra cost for each unit of burden "
      "averted, over the efficient choice before.",
      counted(all, "choice"),
      count_text(figures.efficient.size()) + (figures.efficient.size() == 1 ? " is" : " are")));
  context.tell(figures.frontier.diagnostics);
  Figures drawn{figures.frontier_figure()};
  if (has_samples && all > 1) {
    drawn.push_back(figures.plane_figure(options.prices));
    std::ranges::move(figures.price_figures(options.prices, context), std::back_inserter(drawn));
  }
  if (options.evppi) {
    drawn.push_back(figures.evppi_figure(options.prices, context));
  }
  page.add(drawn);
  add_frontier_table(page, figures);
  if (!options.prices.empty()) {
    add_recommendations(page, figures, options.prices, context);
  }
}

}  // namespace

void add_cost_effectiveness(Document& page, ResultView& view, const ReportOptions& options,
                            const Context& context) {
  const Span cost = options.cost.value_or(span_of("cost", "cost"));
  const Span burden = options.burden.value_or(span_of("burden", "burden"));
  const Outcomes outcomes(view.results, cost, burden);
  const Points points(view.results, view.labels.other_conditions());
  const std::vector<std::size_t> by = axes_named(points, options.by);
  const std::vector<Points> groups = outcomes.rivals(points, by, context);
  if (groups.size() > most_groups_shown) {
    throw InputError("a report shows " + counted(most_groups_shown, "frontier") +
                     " at most; choose some values with " + option("where"));
  }
  std::vector<std::size_t> others = first_indices(view.description.axes.size());
  std::erase_if(others, [&](std::size_t axis) { return std::ranges::count(by, axis) > 0; });
  for (const Points& group : groups) {
    const StrategyFigures figures(view, outcomes, group, by, {cost, burden}, context);
    page.heading(by.empty() ? "What is worth its cost?"
                            : "What is worth its cost at " +
                                  points.place(figures.reference, others) + "?");
    add_group(page, figures, options, outcomes.samples() > 1, context);
  }
}

}  // namespace episweep
