// Rates of discount that cannot be meant.
#pragma once

#include <span>

#include "host/problem/system.hpp"

namespace episweep {

/// Of a percentage in place of a share, and of a yearly rate in a model that counts days.
Names warnings_of_discounting(const Problem& problem, const System& system,
                              std::span<const RowInputs> rows);

}  // namespace episweep
