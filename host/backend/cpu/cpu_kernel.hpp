// A sweep's kernel, compiled and loaded for this processor.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "host/backend/cpu/compiler.hpp"
#include "host/backend/job.hpp"
#include "host/codegen/kernel_plan.hpp"

namespace episweep {

/// One row's results, widened to float64.
struct RowSolution {
  kernel::Status status = kernel::not_computed;
  double reached = 0;  // the time at which the row ended
  double steps = 0;
  std::vector<double> outputs;
  std::vector<double> trajectories;  // [trajectory][time]
};

using RowInputs = std::vector<double>;

class CpuKernel {
 public:
  CpuKernel(const Sweep& sweep, const Equations& equations, const KernelPlan& plan);
  CpuKernel(const Sweep& sweep, const Equations& equations, Haste haste);

  [[nodiscard]] const KernelPlan& plan() const { return plan_; }
  [[nodiscard]] const Processor& processor() const { return loaded_.processor; }

  /// Throws Interrupted if a stop is requested.
  void solve(const kernel::Launch& launch) const;

  /// For a few rows picked by hand. `sweep` may differ from the kernel's own in what a Job holds,
  /// and must keep every sample.
  [[nodiscard]] std::vector<RowSolution> solve_rows(const Sweep& sweep, const Job& job,
                                                    std::span<const RowInputs> rows) const;

  /// The differential transform at the start, as [state][k]. The plan must export it.
  [[nodiscard]] std::vector<double> transform(const Sweep& sweep, const Job& job,
                                              const RowInputs& inputs) const;

 private:
  KernelPlan plan_;
  std::size_t passes_;
  LoadedKernel loaded_;
};

}  // namespace episweep
