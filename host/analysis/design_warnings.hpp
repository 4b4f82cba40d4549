// Whether a design's samples can stand for its distributions.
#pragma once

#include "host/design/design.hpp"
#include "host/support/diagnostic.hpp"

namespace episweep {

/// For every study that takes a mean, a share or a quantile over the samples.
inline Diagnostics design_warnings(const Design& design) {
  using kernel::Scheme;
  const Scheme scheme = design.sampling ? design.sampling->scheme : Scheme::random;
  if (scheme != Scheme::morris && scheme != Scheme::oneway) {
    return {};
  }
  return {{Concern::study,
           std::string(scheme == Scheme::morris ? "a Morris" : "a one-way") +
               " design visits a few levels, so these are not the statistics of the "
               "distributions; for means, quantiles and probabilities, use the design \"lhs\""}};
}

}  // namespace episweep
