// The times at which a column of data would go on.
#pragma once

#include <vector>

#include "host/support/dates.hpp"

namespace episweep {

/// Those after the last of some rising times, up to `until`, and one more than `most` at most. They
/// go on by calendar months if all the times do, and else by their commonest gap. One time alone
/// goes on by its distance from `start`.
std::vector<double> times_to_come(std::vector<double> times, double start, double until,
                                  std::size_t most, const Calendar& calendar);

}  // namespace episweep
