// Finds where a posterior of many unknowns lies, by Fisher's scoring from several starts.
#pragma once

#include <string>

#include "host/fitting/frame.hpp"

namespace episweep {

struct Whereabouts {
  Frame frame;
  std::string rival;  // a warning, if another start led to another mode that has some probability
};

/// Fails if the data are impossible under all its draws from the prior.
Whereabouts find_posterior(Slopes& slopes, Random& random);

}  // namespace episweep
