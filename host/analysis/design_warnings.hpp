// Whether a design's samples can stand for its distributions.
#pragma once

#include "host/design/design.hpp"
#include "host/support/diagnostic.hpp"

namespace episweep {

/// For every study that takes a mean, a share or a quantile over the samples.
inline Diagnostics design_warnings(const Design& design) {
  if (!design.sampling || design.sampling->scheme != kernel::Scheme::morris) {
    return {};
  }
  return {{Concern::study,
           "a Morris design visits a few levels, so these are not the statistics of the "
           "distributions; for means, quantiles and probabilities, use the design \"lhs\""}};
}

}  // namespace episweep
