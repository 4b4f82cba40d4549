// Chooses between the two layouts: a row in each lane, or a team of lanes across a row's groups.
//
// The choice depends on the problem and the hardware, and never on the number of rows. So a row has
// the same bits in any sweep. EPISWEEP_LAYOUT overrides it.
#pragma once

#include <cstddef>

#include "host/codegen/lowered_problem.hpp"

namespace episweep {

/// Each gives 1 for a row in each lane.
std::size_t team_on_cpu(const LoweredProblem& lowered, std::size_t vector_bytes);
std::size_t team_on_gpu(const LoweredProblem& lowered);

/// About how many packs the series of a step take, or the states if there are none.
std::size_t packs_of_series(const LoweredProblem& lowered, std::size_t team);

}  // namespace episweep
