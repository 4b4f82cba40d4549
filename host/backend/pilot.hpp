// Learns how long a problem's rows are, by counting the steps of a few.
#pragma once

#include "host/backend/backend.hpp"
#include "host/design/draws.hpp"

namespace episweep {

/// The mean over rows from all through the design, or else that of the typical row. No row goes on
/// past `most_steps`, unless its steps are fixed.
double mean_steps(Backend& backend, const LoweredProblem& lowered, const Draws& draws,
                  double most_steps, const Context& context);

}  // namespace episweep
