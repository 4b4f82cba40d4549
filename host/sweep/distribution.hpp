// Reads the distribution of one sampled parameter.
#pragma once

#include <string>

#include "host/design/design.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

/// Reads `{ uniform = [0, 1] }` and the like.
Varied read_distribution(const std::string& name, const Value& value);

}  // namespace episweep
