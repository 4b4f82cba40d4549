// From what a paper states of a value, such as its mean and its 95% interval, to the two parameters
// of a family of distributions.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

namespace episweep {

enum class Family : std::uint8_t { normal, lognormal, gamma, beta };

/// The mean and sd, the median and sigma, the shape and scale, or a and b.
using FamilyParameters = std::array<double, 2>;

/// The central 95%.
struct Interval {
  double low;
  double high;
};

// The values must lie within the family's range. Each gives nothing if no member has them.
std::optional<FamilyParameters> with_mean_and_sd(Family family, double mean, double sd);
std::optional<FamilyParameters> with_interval(Family family, Interval interval);

/// Of the members whose interval is so wide, the one that is the least skewed.
std::optional<FamilyParameters> with_mean_and_width(Family family, double mean, double width);

/// Of the lognormal family.
FamilyParameters with_median_and_width(double median, double width);

Interval interval_of(Family family, FamilyParameters parameters);

}  // namespace episweep
