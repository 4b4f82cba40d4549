#include "host/run/audited_problem.hpp"

#include <vector>

#include "host/support/threads.hpp"

namespace episweep {

AuditedProblem::AuditedProblem(const std::shared_ptr<const LoweredProblem>& lowered,
                               const Workload& workload, const Context& context) {
  run_on_threads(2, [&](std::size_t task) {
    if (task == 0) {
      compiled = std::make_unique<CompiledProblem>(lowered, workload, context);
    } else {
      auditor = std::make_unique<Auditor>(lowered, context);
    }
  });
}

Solutions AuditedProblem::solve(std::span<const double> columns, std::size_t rows,
                                const Context& context, const SolveOptions& options) const {
  return compiled->solve(RowSource::without_trajectories(columns, rows), {0, rows}, context,
                         options);
}

void AuditedProblem::audit(std::span<const double> columns, const Solutions& solved,
                           const Context& context) const {
  const std::size_t rows = solved.status.size();
  std::vector<RowInputs> inputs;
  std::vector<RowSolution> solutions;
  for (const std::uint64_t row : rows_to_audit({0, rows})) {
    if (solved.status[row] == kernel::ok) {
      inputs.push_back(row_of(columns, rows, row));
      solutions.push_back(solved.row(row));
    }
  }
  if (!inputs.empty()) {
    warn_of(auditor->check(inputs, solutions, compiled->backend().target()), context);
  }
}

}  // namespace episweep
