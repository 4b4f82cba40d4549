#include "host/analysis/frontier.hpp"

#include <algorithm>
#include <cmath>

#include "host/run/describe.hpp"
#include "host/support/options.hpp"
#include "host/support/sorting.hpp"

namespace episweep {
namespace {

/// Means that differ by less than this share of their size are equal but for rounding.
constexpr double rounding_of_means = 1e-12;

bool nearly_equal(double a, double b) {
  return std::abs(a - b) <= rounding_of_means * std::max(std::abs(a), std::abs(b));
}

double ratio_between(const Strategy& before, const Strategy& after) {
  return (after.cost - before.cost) / (before.burden - after.burden);
}

}  // namespace

std::string_view name_of(Strategy::Verdict verdict) {
  switch (verdict) {
    case Strategy::Verdict::efficient:
      return "efficient";
    case Strategy::Verdict::dominated:
      return "dominated";
    case Strategy::Verdict::extended_dominated:
      return "extended_dominated";
  }
  return "";
}

void judge(std::vector<Strategy>& strategies) {
  using Verdict = Strategy::Verdict;
  sort_stably(strategies, {}, &Strategy::cost);
  // Costs that are equal but for rounding, as 0.1 + 0.2 and 0.3 are, go in order of their burdens.
  for (auto first = strategies.begin(), end = first; first != strategies.end(); first = end) {
    end = std::find_if(first, strategies.end(),
                       [&](const Strategy& one) { return !nearly_equal(one.cost, first->cost); });
    sort_stably(std::ranges::subrange(first, end), {}, &Strategy::burden);
  }
  std::vector<Strategy*> efficient;
  std::vector<std::pair<Strategy*, const Strategy*>> twins;
  for (Strategy& next : strategies) {
    next.icer = std::nan("");
    next.verdict = Verdict::dominated;
    if (!efficient.empty() && (next.burden > efficient.back()->burden ||
                               nearly_equal(next.burden, efficient.back()->burden))) {
      if (nearly_equal(next.burden, efficient.back()->burden) &&
          nearly_equal(next.cost, efficient.back()->cost)) {
        twins.emplace_back(&next, efficient.back());
      }
      continue;
    }
    while (efficient.size() > 1 &&
           efficient.back()->icer > ratio_between(*efficient.back(), next) * (1 + 1e-9)) {
      efficient.back()->verdict = Verdict::extended_dominated;
      efficient.back()->icer = std::nan("");
      efficient.pop_back();
    }
    next.verdict = Verdict::efficient;
    next.icer = efficient.empty() ? next.icer : ratio_between(*efficient.back(), next);
    efficient.push_back(&next);
  }
  for (const auto& [twin, first] : twins) {
    twin->verdict = first->verdict;
    twin->icer = first->icer;
  }
}

Frontier::Frontier(const ResultFile& results, const Points& points, const Span& cost,
                   const Span& burden, const Context& context)
    : results_(results), sweep_(recorded_sweep(results.description())), draws_(sweep_.design) {
  FormulaReader reader(sweep_.problem, false);
  cost_ = reader.number(cost);
  burden_ = reader.number(burden);
  std::uint64_t left_out = 0;
  std::uint64_t empty = 0;
  points.for_each([&](std::uint64_t point) {
    context.throw_if_stopped();
    if (strategies_.size() == limits::compared_points) {
      throw InputError("a frontier compares " + counted(limits::compared_points, "point") +
                       " at most; choose fewer with " + option("where"));
    }
    long double sum_of_costs = 0;
    long double sum_of_burdens = 0;
    std::uint64_t count = 0;
    costs(point).for_each_piece([&](std::uint64_t first, std::span<double> piece) {
      std::vector<double> others(piece.size());
      burdens(point).read({first, piece.size()}, others.data());
      for (std::size_t i = 0; i < piece.size(); ++i) {
        if (std::isfinite(piece[i]) && std::isfinite(others[i])) {
          sum_of_costs += piece[i];
          sum_of_burdens += others[i];
          ++count;
        }
      }
    });
    empty += count == 0 ? 1U : 0U;
    if (count > 0) {
      left_out += sweep_.design.samples() - count;
      strategies_.push_back({point, static_cast<double>(sum_of_costs / count),
                             static_cast<double>(sum_of_burdens / count)});
    }
  });
  if (strategies_.empty()) {
    throw InputError("no row has both a cost and a burden; `episweep status` says why rows failed");
  }
  judge(strategies_);
  if (empty > 0) {
    warnings_.push_back(counted(empty, "point") +
                        " failed or gave NaN in every row, and cannot be compared");
  }
  if (left_out > 0) {
    warnings_.push_back(counted(left_out, "row") +
                        " failed or gave NaN. The means leave them out, so points are not compared "
                        "over the same samples");
  }
}

}  // namespace episweep
