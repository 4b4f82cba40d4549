// A fit's targets: their values in a row, and their share of its likelihood.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "host/run/audited_problem.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// The sweep must have targets, and must outlive this. Several threads may use it at once.
class Targets {
 public:
  Targets(const Sweep& fit, const Context& context);

  /// Of rows that are [unknown][row]. Their first outputs are the targets.
  [[nodiscard]] Solutions solve(std::span<const double> values, std::size_t rows,
                                const Context& context, const SolveOptions& options = {}) const;

  /// A range that is missed makes a row impossible. If `is_guiding`, it only makes the row very
  /// unlikely, the more so the further it is off, and tempering then finds even a rare range.
  [[nodiscard]] double log_likelihood(const Solutions& solved, std::size_t row,
                                      bool is_guiding) const;

  /// Fails, naming the ranges that are missed, unless some row meets them all.
  void check_reached(const Solutions& solved) const;

  /// Of a posterior's draws. It tells of the audit, of R0, and of the targets that they miss.
  void check_draws(std::span<const double> values, std::size_t rows, const Context& context) const;

 private:
  const Sweep& fit_;
  const std::vector<FitTarget>& targets_;
  AuditedProblem engine_;
};

}  // namespace episweep
