#include "host/fitting/marginal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace episweep {

double quantile_of(std::span<const double> sorted, double probability) {
  if (sorted.empty()) {
    return std::nan("");
  }
  const double place = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)],
                   place - std::floor(place));
}

std::vector<double> sorted_values(std::span<const double> values) {
  std::vector<double> sorted(values.begin(), values.end());
  std::erase_if(sorted, [](double x) { return !std::isfinite(x); });
  std::ranges::sort(sorted);
  return sorted;
}

Marginal marginal_of(std::span<const double> values) {
  const std::vector<double> sorted = sorted_values(values);
  const auto count = static_cast<long double>(sorted.size());
  const long double mean = std::accumulate(sorted.begin(), sorted.end(), 0.0L) / count;
  long double squares = 0;
  for (const double value : sorted) {
    squares += (value - mean) * (value - mean);
  }
  return {static_cast<double>(mean),
          count > 1 ? static_cast<double>(std::sqrt(squares / (count - 1))) : std::nan(""),
          quantile_of(sorted, 0.025), quantile_of(sorted, 0.5), quantile_of(sorted, 0.975)};
}

}  // namespace episweep
