#include "host/analysis/summary.hpp"

#include <cmath>
#include <limits>

#include "host/analysis/order.hpp"

namespace episweep {

Summary summarise(const StatisticsBackend& backend, const LazyColumn& values,
                  std::span<const double> probabilities) {
  const statistics::Moments moments = values.moments(backend);
  const auto count = static_cast<std::uint64_t>(moments.count);
  const auto given = [&](std::uint64_t needed, double value) {
    return count >= needed ? value : std::numeric_limits<double>::quiet_NaN();
  };
  return {count,
          values.count - count,
          given(1, moments.mean),
          given(2, moments.deviation / std::sqrt(moments.count - 1)),
          given(1, moments.least),
          given(1, moments.most),
          quantiles(backend, values, probabilities)};
}

}  // namespace episweep
