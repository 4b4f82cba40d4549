// How long a workload should take on each back end. It times nothing, so it is the same each time.
#pragma once

#include <span>

#include "host/backend/cuda/driver.hpp"
#include "host/backend/workload.hpp"

namespace episweep {

/// In seconds, for rows that each take `steps` on the CPU. Compiling is left out: both back ends
/// need it, and only once.
class TimeEstimate {
 public:
  TimeEstimate(const LoweredProblem& lowered, const Workload& workload, int threads);

  /// Whether a call has so few rows that the CPU is the faster, however long they are.
  [[nodiscard]] bool has_few_rows() const;

  /// With fewer, the CPU would be done before any GPU had started and the results were stored.
  [[nodiscard]] double least_steps_for_a_gpu() const;

  [[nodiscard]] double on_cpu(double steps) const;

  /// None of them may have a fault.
  [[nodiscard]] double on_gpus(std::span<const cuda::Gpu> gpus, double steps) const;

 private:
  [[nodiscard]] double cpu_seconds_a_step() const;
  [[nodiscard]] double disk_seconds() const;
  [[nodiscard]] double gpu_waits() const;

  const LoweredProblem& lowered_;
  const Workload& workload_;
  KernelPlan cpu_plan_;
  double threads_;
};

}  // namespace episweep
