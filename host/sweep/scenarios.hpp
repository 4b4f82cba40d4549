// A sweep's [scenarios], and its `baseline`.
#pragma once

#include "host/sweep/document.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Its numbers go to the design, and its formulas to the problem.
void add_scenario(const Value& table, Sweep& sweep);

/// Once the sweep has its axes, and the problem its inputs.
void read_baseline(const Value& table, Sweep& sweep);

}  // namespace episweep
