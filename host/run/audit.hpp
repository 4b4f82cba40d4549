// Solves a few rows again, far more accurately, to see whether a run's numbers can be trusted.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/engine/compiled_problem.hpp"
#include "host/store/result_file.hpp"

namespace episweep {

struct AuditResult {
  AuditRecord record{.advice = Advice::none};
  std::string quantity;  // the output or trajectory that differs most

  void add(const AuditResult& other);
};

/// The first and the last, where a grid has its extremes, and one from each stretch between.
std::vector<std::uint64_t> rows_to_audit(RowRange rows);

/// As read back from a result.
std::vector<RowSolution> stored_rows(const ResultFile& results,
                                     std::span<const std::uint64_t> rows);

/// Whether an output or a trajectory depends on the solver, and not on the parameters alone.
bool comes_from_solving(const Problem& problem, const System& system, NodeId node);

/// The problem that the audit solves in this one's place.
Problem reference_problem(const Problem& problem);

/// Its reference is adaptive MS-DTM of order 20 in float64, with tolerances far below the
/// problem's.
class Auditor {
 public:
  /// Compiles the reference, for the CPU.
  Auditor(std::shared_ptr<const LoweredProblem> audited, const Context& context);

  [[nodiscard]] std::vector<RowSolution> reference(std::span<const RowInputs> rows);

  /// `solved` holds rows that ended well. One that saved no trajectories has none to compare.
  [[nodiscard]] AuditResult check(std::span<const RowInputs> rows,
                                  std::span<const RowSolution> solved, Target target);

  using RowsAt = std::function<std::vector<RowSolution>(std::span<const std::uint64_t> rows)>;

  /// Audits rows spread evenly over a result, as `rows_at` gives them.
  [[nodiscard]] AuditResult check(const Description& description, const RowsAt& rows_at,
                                  const Draws& draws, Target target);

  /// The largest |a - b|/(|b| + floor), where the floor is the size below which atol rules.
  [[nodiscard]] std::pair<double, std::string> difference(const RowInputs& row,
                                                          const RowSolution& a,
                                                          const RowSolution& b) const;

 private:
  /// False if the row would agree with its reference whatever the solver did.
  [[nodiscard]] bool could_differ(const RowSolution& solved) const;
  [[nodiscard]] std::vector<RowSolution> solve_with(const Solver& solver,
                                                    std::span<const RowInputs> rows);
  [[nodiscard]] Advice diagnose(const RowInputs& row, const RowSolution& solved,
                                const RowSolution& exact, Target target);

  CompiledProblem reference_;
  std::shared_ptr<const LoweredProblem> audited_;
  Context context_;
  double audited_max_step_;
  Solver reference_solver_;
  std::vector<bool> is_solved_;  // of each output, and then each trajectory
};

/// The warning that a record calls for, or nothing.
std::string audit_warning(const AuditRecord& record, const std::string& quantity = "");

void warn_of(const AuditResult& audit, const Context& context);

}  // namespace episweep
