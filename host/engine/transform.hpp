// The differential transform of a problem's typical row at its start.
#pragma once

#include <vector>

#include "host/problem/problem.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// As [state][k], for k up to `order`.
std::vector<double> transform_at_start(Problem problem, int order, const Context& context);

}  // namespace episweep
