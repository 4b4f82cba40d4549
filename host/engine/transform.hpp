// The differential transform of a sweep's first row at its start.
#pragma once

#include <vector>

#include "host/support/context.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// As [state][k], for k up to `order`.
std::vector<double> transform_at_start(Sweep sweep, int order, const Context& context);

}  // namespace episweep
