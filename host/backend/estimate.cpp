#include "host/backend/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "host/backend/cpu/processor.hpp"

namespace episweep {
namespace {

/// A core does about this many of a kernel's vector operations a second, which is half its peak.
constexpr double vector_operations_a_second = 3e9;

/// That of a GPU's peak which a kernel reaches.
constexpr double share_of_peak = 0.5;

/// With fewer threads than this a multiprocessor waits for its own results.
constexpr double threads_a_multiprocessor = 256;

/// One row takes a GPU far longer than a core, so it must have this many for each thread to win.
constexpr double least_rows_a_thread = 128;

/// These two, and the share of the peak, are as measured on an H100.
constexpr double seconds_to_start_a_gpu = 0.6;
constexpr double seconds_a_call = 6e-4;
constexpr double bus_bytes_a_second = 2e10;
constexpr double disk_bytes_a_second = 1e9;

/// A step's operations.
struct Work {
  double wide;
  double narrow;
};

Work work_of(const LoweredProblem& lowered, const KernelPlan& plan) {
  const Solver& solver = lowered.problem.solver;
  const auto states = static_cast<double>(lowered.system.rates.size());
  const double control = solver.adaptive() ? 100 + 10 * states : 0;
  const double factoring =
      solver.uses_jacobian() && !solver.uses_series() ? states * states * (states / 3 + 6) : 0;
  const double all = std::max(static_cast<double>(plan.operations), 1.0) + control + factoring;
  if (plan.wide_order > 0) {
    const auto wide = static_cast<double>(plan.wide_operations);
    return {wide, all - wide};
  }
  return solver.precision == Precision::float64 ? Work{all, 0} : Work{0, all};
}

/// For the same length of time at any order.
double relative_steps(const Solver& solver, const KernelPlan& plan) {
  return plan.order > 0 && solver.adaptive() ? std::pow(solver.rtol, -1.0 / plan.order) : 1;
}

}  // namespace

TimeEstimate::TimeEstimate(const LoweredProblem& lowered, const Workload& workload, int threads)
    : lowered_(lowered),
      workload_(workload),
      cpu_plan_(plan_for_cpu(lowered, workload.goal, usable_processors().front().vector_bytes)),
      threads_(threads) {}

bool TimeEstimate::has_few_rows() const {
  return static_cast<double>(workload_.rows) < least_rows_a_thread * threads_;
}

double TimeEstimate::cpu_seconds_a_step() const {
  const Work work = work_of(lowered_, cpu_plan_);
  const auto lanes = static_cast<double>(usable_processors().front().vector_bytes) / 8;
  const double turns = std::ceil(static_cast<double>(workload_.rows) / (lanes * threads_));
  return static_cast<double>(workload_.calls) * turns * (work.wide + work.narrow / 2) /
         vector_operations_a_second;
}

double TimeEstimate::disk_seconds() const { return workload_.stored_bytes / disk_bytes_a_second; }

double TimeEstimate::gpu_waits() const {
  return seconds_to_start_a_gpu + static_cast<double>(workload_.calls) * seconds_a_call;
}

double TimeEstimate::least_steps_for_a_gpu() const {
  return (gpu_waits() + disk_seconds()) / cpu_seconds_a_step();
}

double TimeEstimate::on_cpu(double steps) const {
  return std::max(steps * cpu_seconds_a_step(), disk_seconds());
}

/// The lanes of a multiprocessor are those of the CUDA programming guide's table of throughput.
double TimeEstimate::on_gpus(std::span<const cuda::Gpu> gpus, double steps) const {
  const Solver& solver = lowered_.problem.solver;
  const auto count = static_cast<double>(gpus.size());
  const auto rows = static_cast<double>(workload_.rows);
  double steps_a_second = 0;
  for (const cuda::Gpu& gpu : gpus) {
    const KernelPlan plan = plan_for_gpu(lowered_, gpu.architecture);
    const Work work = work_of(lowered_, plan);
    const double lanes = gpu.architecture <= 80 ? 64 : 128;
    const double threads = rows * static_cast<double>(plan.team) / count;
    const double busy = std::min<double>(gpu.multiprocessors, threads / threads_a_multiprocessor);
    steps_a_second += busy * lanes * gpu.kilohertz * 1e3 * share_of_peak /
                      std::max(work.wide * gpu.float64_cost, work.wide + work.narrow) *
                      relative_steps(solver, cpu_plan_) / relative_steps(solver, plan);
  }
  const double all_rows = rows * static_cast<double>(workload_.calls);
  const double moved_bytes = workload_.stored_bytes > 0
                                 ? workload_.stored_bytes
                                 : all_rows * static_cast<double>(lowered_.problem.row_bytes());
  return gpu_waits() + std::max({all_rows * steps / steps_a_second,
                                 moved_bytes / (count * bus_bytes_a_second), disk_seconds()});
}

}  // namespace episweep
