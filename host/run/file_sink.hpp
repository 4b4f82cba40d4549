// Solves a result file's unfinished blocks, and commits them as they come.
#pragma once

#include "host/engine/compiled_problem.hpp"
#include "host/store/block_scan.hpp"

namespace episweep {

/// Adds the rows that it solves to `found`. However it ends, finished blocks are committed.
void solve_into_file(CompiledProblem& compiled, const ResultFile& file, BlockScan& found,
                     const Context& context);

/// As result files record it.
BlockSolver block_solver(SolvedBy by);

}  // namespace episweep
