// What a sweep of a fit's draws must be told of that fit. It travels with the draws, in comments
// above their table, so a result keeps it too.
#pragma once

#include <string>

#include "host/sweep/sweep.hpp"

namespace episweep {

/// NAME=VALUE, for each parameter that is the same in all of a sweep's rows.
Names constant_settings(const Sweep& sweep);

/// `fit` is null if its own sweep can no longer be read. `draw` holds one of its draws.
std::string comments_on_fit(const Names& settings, const Calendar& calendar, const Names& warnings,
                            const Sweep* fit, Assignments draw);

/// A table of draws without those comments.
std::string without_comments_on_fit(std::string table);

/// The fit's own doubts, and where the sweep departs from it without saying so.
Names warnings_from_fit(const Sweep& sweep);

}  // namespace episweep
