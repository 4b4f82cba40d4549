// The best schedule where the controls' bounds are far wider than what it uses of them.
#pragma once

#include "host/control/search.hpp"

namespace episweep {

/// The search measures everything against the bounds. So it is repeated within narrower ones if the
/// schedule stays near 0, or if it misses a target that doing nothing meets.
BestSchedule best_within_any_bounds(ControlProblem& problem, const Schedule& held);

}  // namespace episweep
