// What is done in passes for a large result agrees with what is done in memory.
#include "host/analysis/order.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "host/analysis/lazy_column.hpp"
#include "host/analysis/statistics_backend.hpp"
#include "kernels/draws/keyed.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

/// Skewed, with many ties at zero, and some missing.
LazyColumn awkward_values(std::uint64_t count) {
  return {count, [](RowRange part, double* numbers) {
            for (std::uint64_t i = 0; i < part.count; ++i) {
              const double unit = kernel::to_unit(kernel::keyed(7, part.first + i));
              numbers[i] = unit < 0.1 ? std::nan("") : std::max(0.0, std::pow(unit, 9) - 0.001);
            }
          }};
}

TEST(Order, QuantilesInPassesAreExact) {
  StatisticsBackend small = host_statistics(2);
  small.most_values = 0;
  const std::array probabilities{0.0, 0.025, 0.4, 0.5, 0.975, 1.0};
  for (const std::uint64_t count : {2U, 3U, 1000U, 300'001U}) {
    const LazyColumn values = awkward_values(count);
    EXPECT_THAT(quantiles(small, values, probabilities),
                testing::Pointwise(testing::NanSensitiveDoubleNear(0),
                                   quantiles(host_statistics(2), values, probabilities)));
  }
}

TEST(Order, InterpolatedRanksAreNearTheExactOnes) {
  const LazyColumn values = awkward_values(300'001);
  const LazyColumn gaps = difference_of(ranks_of(host_statistics(2), values, 0),
                                        ranks_of(host_statistics(2), values, values.count));
  const statistics::Moments found = gaps.moments(host_statistics(2));
  EXPECT_EQ(found.count, values.moments(host_statistics(2)).count);
  EXPECT_LT(std::max(-found.least, found.most), 1e-4);
}

}  // namespace

}  // namespace episweep::test
