#include "host/analysis/threshold.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "host/analysis/values.hpp"
#include "host/model/derivative.hpp"
#include "host/store/points.hpp"
#include "host/support/options.hpp"
#include "host/sweep/solver.hpp"

namespace episweep {
namespace {

/// A smaller fall in the probability is within the noise of a few samples.
constexpr double least_setback = 0.01;

double share_meeting(const Values& values, const Goal& goal, std::uint64_t& missing) {
  std::uint64_t met = 0;
  values.for_each_piece([&](std::uint64_t, std::span<double> piece) {
    for (const double y : piece) {
      const bool meets =
          (goal.below ? y < goal.bound : y > goal.bound) || (!goal.strict && y == goal.bound);
      met += meets ? 1U : 0U;
      missing += std::isnan(y) ? 1U : 0U;
    }
  });
  return static_cast<double>(met) / static_cast<double>(values.count);
}

}  // namespace

std::vector<Goal> read_goals(const Description& description, const Span& text) {
  const std::string_view all = text.text();
  for (const std::string_view sign : {"<=", ">=", "≤", "≥", "<", ">"}) {
    // A label such as "<5" holds no sign.
    if (const std::size_t at = all.rfind(sign);
        at != std::string_view::npos && all.find(']', at) == std::string_view::npos) {
      const std::size_t after = at + sign.size();
      std::vector<Goal> goals;
      for (const std::size_t column :
           description.columns_named({text.source, text.offset, at}, Role::output)) {
        goals.push_back({column, sign[0] == '<' || sign == "≤", sign.size() == 1,
                         constant_value({text.source, text.offset + after, all.size() - after})});
      }
      return goals;
    }
  }
  text.fail("expected an output, one of <, <=, > and >=, and a number",
            "for example " + option("target", "\"peak_infected < 1000\"") + ", with the quotes");
}

Threshold find_threshold(const Results& results, const StatisticsBackend& backend,
                         std::uint64_t point, std::size_t axis, const Goal& goal,
                         double probability) {
  const Points points(results);
  ValueReader reader(results, backend);
  const std::vector<double> rates =
      results.coordinates(axis, {0, results.description().axes[axis].size});
  std::vector<std::size_t> order = first_indices(rates.size());
  std::ranges::sort(order, {}, [&](std::size_t position) { return rates[position]; });
  Threshold found;
  double best = 0;
  for (const std::size_t position : order) {
    const double share = share_meeting(
        reader.of({goal.column, points.moved(point, {axis, position})}), goal, found.missing);
    const bool fails_again = found.value && share < probability;
    if (fails_again ? !found.setback_fails : !found.setback && share < best - least_setback) {
      found.setback = rates[position];
      found.setback_fails = fails_again;
    }
    best = std::max(best, share);
    if (!found.value) {
      (share >= probability ? found.value : found.before) = rates[position];
      found.probability = best;
    }
  }
  return found;
}

}  // namespace episweep
