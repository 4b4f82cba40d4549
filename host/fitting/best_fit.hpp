// The maximum of the likelihood within the priors' ranges, with profile intervals.
#pragma once

#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct BestFit {
  std::vector<Estimate> unknowns;  // an interval that does not close ends at the prior's bound
  double log_likelihood = 0;
  Names warnings;
};

/// The sampler and some scans find the modes, and Newton's method climbs them.
BestFit find_best_fit(Sweep sweep, const Context& context);

}  // namespace episweep
