// A compiled problem together with its audit.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "host/run/audit.hpp"

namespace episweep {

struct AuditedProblem {
  /// The two kernels are compiled side by side. The audit keeps a copy of the context.
  AuditedProblem(const std::shared_ptr<const LoweredProblem>& lowered, const Workload& workload,
                 const Context& context);

  /// For rows that the caller chooses, as [input][row]. They keep no trajectories.
  [[nodiscard]] Solutions solve(std::span<const double> columns, std::size_t rows,
                                const Context& context, const SolveOptions& options = {}) const;

  /// Audits a few of such rows, and warns if they are wrong.
  void audit(std::span<const double> columns, const Solutions& solved,
             const Context& context) const;

  /// The same, where solved(row) gives each row of a source of columns.
  void audit(const RowSource& source, const std::function<RowSolution(std::uint64_t)>& solved,
             const Context& context) const;

  std::unique_ptr<CompiledProblem> compiled;
  std::unique_ptr<Auditor> auditor;
};

}  // namespace episweep
