// `weekday(sd)` in [fit.observe]: a factor for each day of the week.
#pragma once

#include <vector>

#include "host/model/model.hpp"
#include "host/problem/observations.hpp"

namespace episweep {

struct WeekdayCall {
  Names factors;
  Syntax sd;
};

/// Puts the factor of the row's day, over the mean of all seven, in place of each call. `lines` has
/// the name of each stream's line, and the streams of a line share their factors.
std::vector<WeekdayCall> replace_weekdays(Observations& data, const Names& lines,
                                          const Model& model);

}  // namespace episweep
