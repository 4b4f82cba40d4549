// The few distributions that intervals and tests need.
#pragma once

#include <cstdint>

namespace episweep {

/// The chance of at least `hits` in so many trials.
double binomial_tail(std::uint64_t hits, std::uint64_t trials, double chance);

/// Two-sided, by Student's t, for a correlation that would be 0 but for chance.
double p_value_of_correlation(double correlation, double degrees_of_freedom);

}  // namespace episweep
