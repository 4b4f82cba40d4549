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
  audit(
      RowSource::of_columns(columns, solved.status.size()),
      [&](std::uint64_t row) { return solved.row(row); }, context);
}

void AuditedProblem::audit(const RowSource& source,
                           const std::function<RowSolution(std::uint64_t)>& solved,
                           const Context& context) const {
  std::vector<RowInputs> inputs;
  std::vector<RowSolution> solutions;
  for (const std::uint64_t row : rows_to_audit({0, source.rows})) {
    if (RowSolution solution = solved(row); solution.status == kernel::ok) {
      inputs.push_back(source.row(row));
      solutions.push_back(std::move(solution));
    }
  }
  if (!inputs.empty()) {
    warn_of(auditor->check(inputs, solutions, compiled->backend().target()), context);
  }
}

}  // namespace episweep
