// The dates in a sweep.
#pragma once

#include "host/support/dates.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

/// Turns every date into the days since the start, so that it can stand wherever a number does.
Calendar count_days(Value& sweep);

}  // namespace episweep
