// Which points are worth their cost, and what it would be worth to know more.
#include "host/analysis/frontier.hpp"

#include "host/analysis/net_benefit.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/studies/studies.hpp"

namespace episweep {
namespace {

/// Each of its tables takes the groups of rivals in turn.
class Rivalry {
 public:
  Rivalry(const ResultFile& results, const Arguments& arguments, const Context& context)
      : context_(context),
        points_(results, arguments.spans("--where")),
        by_(axes_named(points_, arguments.list("--by"))),
        outcomes_(results, arguments.span("--cost"), arguments.span("--burden")),
        groups_(outcomes_.rivals(points_, by_, context_)) {}

  /// A line for each point, in order of cost.
  [[nodiscard]] Table frontiers() const {
    std::vector<Frontier> found;
    found.reserve(groups_.size());
    for (const Points& group : groups_) {
      found.push_back(frontier_of(outcomes_, group, context_));
    }
    return table({}, points_.axis_names(), {"cost", "burden", "icer", "verdict"},
                 [this, found = std::move(found)](TableSink& out) {
                   for (const Frontier& frontier : found) {
                     for (const Strategy& strategy : frontier.strategies) {
                       out.texts(points_.labels(strategy.point));
                       for (const double value : {strategy.cost, strategy.burden, strategy.icer}) {
                         out.number(value);
                       }
                       out.text(name_of(strategy.verdict));
                     }
                   }
                   out.finish();
                   for (const Frontier& frontier : found) {
                     context_.tell(frontier.diagnostics);
                   }
                 });
  }

  [[nodiscard]] Table net_benefits(const std::vector<double>& prices) const {
    const auto write = [this, prices](TableSink& out) {
      for (const Points& group : groups_) {
        const NetBenefits benefits = net_benefits_of(group);
        const std::vector<Appraisal> found = benefits.at(prices, context_);
        for (std::size_t price = 0; price < prices.size(); ++price) {
          for (std::size_t i = 0; i < benefits.strategies().size(); ++i) {
            out.number(prices[price]);
            out.texts(points_.labels(benefits.strategies()[i]));
            out.number(found[price].net_benefits[i]);
            out.number(found[price].probabilities[i]);
            out.number(found[price].evpi);
          }
        }
      }
      out.finish();
    };
    return table({"wtp"}, points_.axis_names(), {"net_benefit", "probability", "evpi"}, write);
  }

  [[nodiscard]] Table values_of_knowing(const std::vector<double>& prices) const {
    const auto write = [this, prices](TableSink& out) {
      for (const Points& group : groups_) {
        const NetBenefits benefits = net_benefits_of(group);
        const auto found = benefits.evppi(prices, context_);
        for (std::size_t price = 0; price < prices.size(); ++price) {
          for (std::size_t i = 0; i < found[price].size(); ++i) {
            out.number(prices[price]);
            out.texts(of_split_axes(points_.labels(benefits.strategies()[0])));
            out.text(outcomes_.sweep.design.sampling->varied[i].name);
            out.number(found[price][i]);
          }
        }
      }
      out.finish();
    };
    return table({"wtp"}, of_split_axes(points_.axis_names()), {"parameter", "evppi"}, write);
  }

 private:
  [[nodiscard]] Table table(Names first, const Names& axes, const Names& last,
                            std::function<void(TableSink&)> write) const {
    first.insert(first.end(), axes.begin(), axes.end());
    first.insert(first.end(), last.begin(), last.end());
    return {std::move(first), std::move(write), types_of(outcomes_.results.description())};
  }

  [[nodiscard]] Names of_split_axes(const Names& of_all) const {
    Names some;
    std::ranges::transform(by_, std::back_inserter(some),
                           [&](std::size_t axis) { return of_all[axis]; });
    return some;
  }

  [[nodiscard]] NetBenefits net_benefits_of(const Points& group) const {
    std::vector<std::uint64_t> strategies;
    group.for_each([&](std::uint64_t point) { strategies.push_back(point); });
    const std::uint64_t reference = outcomes_.reference(group, by_, context_);
    if (&group == groups_.data() && by_.size() < points_.axis_names().size()) {
      context_.note("net benefits are over " + points_.place(reference, by_));
    }
    return {outcomes_, std::move(strategies), reference};
  }

  Context context_;
  DiagnosticLog once_each_{context_};
  Points points_;
  std::vector<std::size_t> by_;
  Outcomes outcomes_;
  std::vector<Points> groups_;
};

void do_frontier(const Arguments& arguments, Caller& caller) {
  const std::vector<double> prices = read_prices(arguments);
  const ResultFile result = open_result(arguments.text("RESULT"), caller);
  if (!prices.empty()) {
    result.description().need_rows(option("wtp"), "leave it out, for the frontier of the means");
  }
  const Rivalry rivalry(result, arguments, caller);
  if (prices.empty()) {
    caller.show(rivalry.frontiers());
  } else {
    caller.show(arguments.has("--evppi") ? rivalry.values_of_knowing(prices)
                                         : rivalry.net_benefits(prices));
  }
}

}  // namespace

Command frontier_command() {
  return {"frontier", "Print which points are cost-effective, or their net benefits",
          "episweep frontier malaria-strategies.h5 --cost cost --burden burden",
          Options{result_option(), where_option()} + cost_options(Option::Count::required),
          do_frontier};
}

}  // namespace episweep
