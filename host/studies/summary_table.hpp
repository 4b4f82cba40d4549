// Each quantity's mean, spread and quantiles over the samples.
#pragma once

#include <vector>

#include "host/studies/selection.hpp"
#include "host/support/context.hpp"

namespace episweep {

struct SummaryOptions {
  Selection selection;
  std::vector<double> probabilities{0.025, 0.25, 0.5, 0.75, 0.975};
  std::vector<Span> baseline;  // each is AXIS=VALUE; the paired differences from there are added
};

Table summary_table(const Results& results, const SummaryOptions& options, const Context& context);

}  // namespace episweep
