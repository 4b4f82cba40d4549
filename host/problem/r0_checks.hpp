// What a reader must be told wherever R0 is shown.
#pragma once

#include <span>

#include "host/problem/system.hpp"

namespace episweep {

/// Where the model's `disease_free` and `infections` lines disagree with its equations, each for
/// the first of these rows in which it does; and that R0 is taken at the start, if the model
/// changes with time.
Diagnostics check_r0(const Problem& problem, const System& system, std::span<const RowInputs> rows);

}  // namespace episweep
