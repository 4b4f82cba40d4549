// Checks a back end against reference values, for `doctor`.
#pragma once

#include <optional>

#include "host/support/context.hpp"

namespace episweep {

/// What a sound back end stays under.
constexpr double self_test_tolerance = 1e-8;

/// Solves a batch of dengue rows on a GPU, or else on the CPU, and returns the largest relative
/// error.
double self_test_error(std::optional<int> gpu, Context context);

}  // namespace episweep
