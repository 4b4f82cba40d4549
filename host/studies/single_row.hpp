// A problem's typical row on the CPU, by several methods side by side.
#pragma once

#include <vector>

#include "host/run/audit.hpp"

namespace episweep {

struct Comparison {
  kernel::Status status = kernel::not_computed;
  double max_error = 0;  // among the states at the end
  double min_state = 0;  // over the steps
};

/// Solves the problem's row with each solver, against the audit's reference.
std::vector<Comparison> compare_solvers(Problem problem, const std::vector<Solver>& solvers,
                                        const Context& context);

/// "step_limit at t = 3 (after 10 steps): ..."
std::string failure_text(const RowSolution& solution);

}  // namespace episweep
