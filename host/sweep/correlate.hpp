// The key `correlate` of [sample]: rank correlations between pairs of sampled parameters.
#pragma once

#include "host/design/design.hpp"
#include "host/model/model.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

/// Once the sampling has its distributions.
void read_correlations(const Value& list, const Model& model, Sampling& sampling);

}  // namespace episweep
