#include "host/accumulators/positive_values.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace episweep {
namespace {

/// Every 64-bit processor has vectors of this width.
using Pair [[gnu::vector_size(16)]] = double;
using PairOfBits [[gnu::vector_size(16)]] = std::uint64_t;
using FourBins [[gnu::vector_size(16)]] = std::uint32_t;

constexpr std::size_t at_once = kernel::GapSums::turns;

template <class Vector>
Vector pair_at(const double* values) {
  Vector pair;
  std::memcpy(&pair, values, sizeof pair);
  return pair;
}

}  // namespace

std::optional<kernel::Extent> extent_of_positive(std::span<const double> values) {
  if (values.size() < at_once) {
    return std::nullopt;
  }
  Pair least[2] = {{HUGE_VAL, HUGE_VAL}, {HUGE_VAL, HUGE_VAL}};
  Pair most[2] = {};
  Pair sum = {};  // which a NaN spoils
  const auto take = [&](const double* four) {
    const Pair first = pair_at<Pair>(four);
    const Pair second = pair_at<Pair>(four + 2);
    least[0] = least[0] < first ? least[0] : first;
    least[1] = least[1] < second ? least[1] : second;
    most[0] = most[0] > first ? most[0] : first;
    most[1] = most[1] > second ? most[1] : second;
    sum += first + second;
  };
  for (std::size_t row = 0; row + at_once < values.size(); row += at_once) {
    take(&values[row]);
  }
  take(&values[values.size() - at_once]);
  const double low = std::min({least[0][0], least[0][1], least[1][0], least[1][1]});
  const double high = std::max({most[0][0], most[0][1], most[1][0], most[1][1]});
  if (!std::isfinite(sum[0] + sum[1]) || low <= 0) {
    return std::nullopt;
  }
  return kernel::Extent{values.size(), 0, {{~kernel::bits_in(low), kernel::bits_in(high)}, {}}};
}

kernel::GapSums gaps_of_positive(std::span<const double> values, double centre, double scale) {
  Pair sums[2] = {};
  Pair squares[2] = {};
  std::size_t row = 0;
  for (; row + at_once <= values.size(); row += at_once) {
    const Pair first = (pair_at<Pair>(&values[row]) - centre) * scale;
    const Pair second = (pair_at<Pair>(&values[row + 2]) - centre) * scale;
    sums[0] += first;
    sums[1] += second;
    squares[0] += first * first;
    squares[1] += second * second;
  }
  kernel::GapSums gaps{{sums[0][0], sums[0][1], sums[1][0], sums[1][1]},
                       {squares[0][0], squares[0][1], squares[1][0], squares[1][1]}};
  for (; row < values.size(); ++row) {
    gaps.add(row % at_once, (values[row] - centre) * scale);
  }
  return gaps;
}

void count_positive(std::span<const double> values, Histogram::Counter& counter) {
  Histogram::Counter own = counter;
  std::size_t row = 0;
  for (; row + at_once <= values.size(); row += at_once, own.next += at_once) {
    const auto first = std::bit_cast<FourBins>(pair_at<PairOfBits>(&values[row]) >> own.shift);
    const auto second = std::bit_cast<FourBins>(pair_at<PairOfBits>(&values[row + 2]) >> own.shift);
    constexpr int low = std::endian::native == std::endian::little ? 0 : 1;
    const FourBins bins = FourBins{first[low], first[low + 2], second[low], second[low + 2]} -
                          static_cast<std::uint32_t>(own.first);
    std::memcpy(own.next, &bins, sizeof bins);
  }
  for (; row < values.size(); ++row) {
    own(kernel::bits_in(values[row]));
  }
  counter = own;
}

}  // namespace episweep
