// Splits a right-hand side into gain and loss for the nonstandard finite difference scheme.
#pragma once

#include "host/model/binding.hpp"

namespace episweep {

/// x' = gain - loss*x
struct GainAndLoss {
  NodeId gain;
  NodeId loss;
};

/// A subtracted top-level term that has the state as a factor is loss; every other term is gain.
GainAndLoss split_for_nsfd(Binding& binding, const std::string& state);

}  // namespace episweep
