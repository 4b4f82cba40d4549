// Times the standard workloads on every back end, and checks them against each other.
#pragma once

#include "host/interface/table.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// A line for each workload, back end and precision, with its rate and its largest difference from
/// the CPU's results in float64. Once written, it throws an EnvironmentError if any line failed.
Table speed_trial(const Context& context);

}  // namespace episweep
