// Solves a few rows again, far more accurately, to see whether a run's numbers can be trusted.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/backend/backend.hpp"
#include "host/backend/cpu/cpu_kernel.hpp"
#include "host/store/result_file.hpp"

namespace episweep {

struct AuditResult {
  AuditRecord record{.advice = Advice::none};
  std::string quantity;  // the output or trajectory that differs most

  void add(const AuditResult& other);
};

/// The source of the kernel that a sweep's audit will need.
std::string audit_source(const Sweep& sweep);

/// Its reference is adaptive MS-DTM of order 20 in float64, with tolerances far below the sweep's.
class Auditor {
 public:
  /// Compiles the reference. The problem must outlive the auditor.
  explicit Auditor(const Problem& problem, int threads = 1);

  [[nodiscard]] std::vector<RowSolution> reference(std::span<const RowInputs> rows) const;

  /// `solved` holds rows that ended well. One that saved no trajectories has none to compare.
  [[nodiscard]] AuditResult check(std::span<const RowInputs> rows,
                                  std::span<const RowSolution> solved, Target target) const;

  /// Audits rows spread evenly over the file, as read back from it.
  [[nodiscard]] AuditResult check(const ResultFile& file, Target target) const;

  /// The largest |a - b|/(|b| + floor), where the floor is the size below which atol rules.
  [[nodiscard]] std::pair<double, std::string> difference(const RowInputs& row,
                                                          const RowSolution& a,
                                                          const RowSolution& b) const;

 private:
  [[nodiscard]] std::vector<RowSolution> solve_with(const Solver& solver,
                                                    std::span<const RowInputs> rows) const;
  [[nodiscard]] Advice diagnose(const RowInputs& row, const RowSolution& solved,
                                const RowSolution& exact, Target target) const;

  const Problem& problem_;
  Sweep sweep_;
  Equations equations_;
  CpuKernel kernel_;
  int threads_;
};

/// The warning that a record calls for, or nothing.
std::string audit_warning(const AuditRecord& record, const std::string& quantity = "");

void warn_of(const AuditResult& audit);

}  // namespace episweep
