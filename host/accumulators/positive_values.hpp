// Most chunks hold nothing but finite values above zero. For those, these do with vectors what
// kernels/statistics/chunks.hpp does one value at a time, to the bit.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "host/accumulators/histogram.hpp"

namespace episweep {

/// None unless the values are all such.
std::optional<kernel::Extent> extent_of_positive(std::span<const double> values);

inline bool are_all_positive(const kernel::Extent& extent, std::size_t count) {
  return extent.count == count && extent.zeros == 0 && extent.sides[1].is_empty();
}

/// Counts them, and returns the sums of their gaps.
kernel::GapSums add_positive(std::span<const double> values, double centre, double scale,
                             Histogram::Counter& counter);

}  // namespace episweep
