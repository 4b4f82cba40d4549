// The host's side of the exact sums of kernels/statistics/exact_sums.hpp.
#pragma once

#include <span>

#include "kernels/portable.hpp"

namespace episweep {

using Limbs = std::span<const kernel::U64>;

/// Adds limb by limb.
void add_limbs(std::span<kernel::U64> to, Limbs from);

/// Leaves the number as it is, and makes room in its limbs for another 2^30 additions.
void carry_limbs(std::span<kernel::U64> limbs);

/// The lowest bit stands for 2^-places. A long double has the range for a sum of squares.
long double value_of_limbs(Limbs limbs, int places);

/// The sum of squares about the mean of `count` values. It is rounded only once, so nothing
/// cancels. The squares have twice as many places as the sum.
long double squares_about_mean(kernel::U64 count, Limbs sum, Limbs squares, int square_places);

/// The same about another centre, where both have the same places.
long double squares_about(double centre, kernel::U64 count, Limbs sum, Limbs squares, int places);

}  // namespace episweep
