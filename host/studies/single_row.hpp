// One solution of a model on the CPU: audited, or by several methods side by side.
#pragma once

#include <vector>

#include "host/run/audit.hpp"

namespace episweep {

/// A sweep of one row. Its settings are inputs, so that trying another value compiles nothing; only
/// those that an exponent depends on are folded in.
Sweep single_row_sweep(std::shared_ptr<const Model> model, const Assignments& settings);

struct AuditedSolution {
  RowSolution solution;
  AuditResult audit;
};

AuditedSolution solve_and_audit(const Sweep& sweep, const Context& context);

struct Comparison {
  kernel::Status status = kernel::not_computed;
  double max_error = 0;  // among the states at the end
  double min_state = 0;  // over the steps
};

/// Solves the sweep's row with each solver, against the audit's reference.
std::vector<Comparison> compare_solvers(Sweep sweep, const std::vector<Solver>& solvers,
                                        const Context& context);

/// "step_limit at t = 3 (after 10 steps): ..."
std::string failure_text(const RowSolution& solution);

}  // namespace episweep
