#include "host/analysis/frontier.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/support/sorting.hpp"

namespace episweep {
namespace {

/// Means that differ by less than this share of their size are equal but for rounding.
constexpr double rounding_of_means = 1e-12;

using Verdict = Strategy::Verdict;

/// One of a strategy's two means.
struct Measure {
  double Strategy::* value;
  double Strategy::* error;

  [[nodiscard]] double slack(const Strategy& one) const {
    return one.*error + rounding_of_means / 2 * std::abs(one.*value);
  }

  [[nodiscard]] bool ties(const Strategy& a, const Strategy& b) const {
    return std::abs(a.*value - b.*value) <= slack(a) + slack(b);
  }

  /// Whether they tie only because of the solver's error.
  [[nodiscard]] bool is_unresolved(const Strategy& a, const Strategy& b) const {
    return ties(a, b) && std::abs(a.*value - b.*value) > rounding_of_means * std::abs(a.*value);
  }
};

constexpr Measure by_cost{&Strategy::cost, &Strategy::cost_error};
constexpr Measure by_burden{&Strategy::burden, &Strategy::burden_error};

double ratio_between(const Strategy& before, const Strategy& after) {
  return (after.cost - before.cost) / (before.burden - after.burden);
}

/// Of strategies whose burden falls as their cost rises. The corners of their lower convex hull are
/// efficient, and so are those that lie on an edge of it, to within their errors.
void judge_along_hull(const std::vector<Strategy*>& undominated) {
  std::vector<std::size_t> corners;
  for (std::size_t next = 0; next < undominated.size(); ++next) {
    while (corners.size() > 1 &&
           ratio_between(*undominated[corners.end()[-2]], *undominated[corners.back()]) >
               ratio_between(*undominated[corners.back()], *undominated[next])) {
      corners.pop_back();
    }
    corners.push_back(next);
  }
  undominated[0]->verdict = Verdict::efficient;
  for (std::size_t edge = 1; edge < corners.size(); ++edge) {
    const Strategy& from = *undominated[corners[edge - 1]];
    const Strategy& to = *undominated[corners[edge]];
    const double ratio = ratio_between(from, to);
    const auto slack = [&](const Strategy& one) {
      return by_cost.slack(one) + ratio * by_burden.slack(one);
    };
    for (std::size_t i = corners[edge - 1] + 1; i <= corners[edge]; ++i) {
      Strategy& one = *undominated[i];
      const double excess = one.cost - from.cost - ratio * (from.burden - one.burden);
      const bool is_on_edge =
          &one == &to || excess <= slack(one) + std::max(slack(from), slack(to));
      one.verdict = is_on_edge ? Verdict::efficient : Verdict::extended_dominated;
      one.icer = is_on_edge ? ratio : one.icer;
    }
  }
}

Frontier means_of(const Outcomes& outcomes, const Points& rivals, const Context& context) {
  constexpr std::uint64_t rows_at_once = 4096;
  const Design& design = outcomes.sweep.design;
  const std::uint64_t samples = outcomes.samples();
  Frontier found;
  RowRange held{0, 0};
  Outcomes::Values values;
  std::uint64_t left_out = 0;
  std::uint64_t empty = 0;
  found.strategies.reserve(rivals.count());
  rivals.for_each([&](std::uint64_t point) {
    std::array<long double, 4> sums{};
    std::uint64_t count = 0;
    const std::uint64_t first = point * design.samples();
    for (std::uint64_t row = first; row < first + samples; ++row) {
      if (row >= held.end()) {
        context.throw_if_stopped();
        held = {row, std::min(rows_at_once, design.rows() - row)};
        values = outcomes.of(held);
      }
      if (const std::uint64_t i = row - held.first; values.has(i)) {
        const auto& [cost, burden] = values;
        sums = {sums[0] + cost.values[i], sums[1] + burden.values[i], sums[2] + cost.errors[i],
                sums[3] + burden.errors[i]};
        ++count;
      }
    }
    const auto mean = [&](std::size_t i) { return static_cast<double>(sums.at(i) / count); };
    empty += count == 0 ? 1U : 0U;
    if (count > 0) {
      left_out += samples - count + outcomes.left_out_of_means(point);
      found.strategies.push_back({point, mean(0), mean(1), mean(2), mean(3)});
    }
  });
  if (found.strategies.empty()) {
    throw InputError("no row has both a cost and a burden; `episweep status` says why rows failed");
  }
  if (empty > 0) {
    found.diagnostics.push_back(
        {Concern::study,
         counted(empty, "point") + " failed or gave NaN in every row, and cannot be compared"});
  }
  if (left_out > 0) {
    found.diagnostics.push_back(
        {Concern::study,
         counted(left_out, "row") +
             " failed or gave NaN. The means leave them out, so points are not compared "
             "over the same samples"});
  }
  return found;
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

std::uint64_t judge(std::vector<Strategy>& strategies) {
  std::uint64_t unresolved = 0;
  sort_stably(strategies, {}, &Strategy::cost);
  // Costs that tie, as 0.1 + 0.2 and 0.3 do, go in order of their burdens.
  for (auto first = strategies.begin(), end = first; first != strategies.end(); first = end) {
    end = std::find_if(first, strategies.end(),
                       [&](const Strategy& one) { return !by_cost.ties(one, *first); });
    sort_stably(std::ranges::subrange(first, end), {}, &Strategy::burden);
  }
  std::vector<Strategy*> undominated;
  std::vector<std::pair<Strategy*, const Strategy*>> twins;
  for (Strategy& next : strategies) {
    next.icer = std::nan("");
    next.verdict = Verdict::dominated;
    const Strategy* best = undominated.empty() ? nullptr : undominated.back();
    if (best == nullptr || (next.burden < best->burden && !by_burden.ties(next, *best))) {
      undominated.push_back(&next);
      continue;
    }
    if (by_burden.ties(next, *best) && by_cost.ties(next, *best)) {
      twins.emplace_back(&next, best);
    }
    const bool may_avert_more = next.burden < best->burden && by_burden.is_unresolved(next, *best);
    const bool may_be_cheaper = next.cost < best->cost && by_cost.is_unresolved(next, *best);
    unresolved += may_avert_more || may_be_cheaper ? 1U : 0U;
  }
  if (!undominated.empty()) {
    judge_along_hull(undominated);
  }
  for (const auto& [twin, first] : twins) {
    twin->verdict = first->verdict;
    twin->icer = first->icer;
  }
  return unresolved;
}

Frontier frontier_of(const Outcomes& outcomes, const Points& rivals, const Context& context) {
  Frontier frontier = means_of(outcomes, rivals, context);
  if (const std::uint64_t unresolved = judge(frontier.strategies); unresolved > 0) {
    frontier.diagnostics.push_back(
        {Concern::study,
         fmt::format("differences within the solver's error count as ties, which decides the "
                     "verdict of {}; lower rtol if so small a difference matters",
                     counted(unresolved, "point")),
         {{"points", unresolved}},
         true});
  }
  return frontier;
}

}  // namespace episweep
