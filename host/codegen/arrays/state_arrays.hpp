// A model's states in the arrays that it declares.
#pragma once

#include <vector>

#include "host/codegen/arrays/packing.hpp"
#include "host/model/model.hpp"

namespace episweep {

/// The index with the most labels runs fastest. If the other indices have few labels between them,
/// as strains have, each choice of those is an array of its own.
std::vector<Items> state_arrays(const Model& model);

}  // namespace episweep
