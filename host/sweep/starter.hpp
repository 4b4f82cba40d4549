// The sweep file that `init` prints.
#pragma once

#include <string>

#include "host/model/model.hpp"

namespace episweep {

/// It runs as it is, and shows the other tables as comments. `reference` is how it names the model.
std::string starter_sweep(const std::string& reference, const Model& model);

}  // namespace episweep
