// Solves a result file's unfinished blocks, and commits them as they come.
#pragma once

#include <cstdint>

#include "host/engine/compiled_sweep.hpp"
#include "host/store/survey.hpp"

namespace episweep {

/// Adds the rows that it solves to `found.tally`. However it ends, finished blocks are committed.
void solve_into_file(CompiledSweep& compiled, const ResultFile& file, Survey& found,
                     const Context& context);

/// As result files record it.
BlockSolver block_solver(SolvedBy by);

}  // namespace episweep
