#include "host/backend/choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cpu/cpu_backend.hpp"
#include "host/backend/cpu/processor.hpp"
#include "host/backend/cuda/cuda_backend.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// A core does about this many of a kernel's vector operations a second, which is half its peak.
/// A GPU is taken to reach half of its own.
constexpr double vector_operations_a_second = 3e9;
constexpr double share_of_peak = 0.5;

/// With fewer rows than this a multiprocessor waits for its own results.
constexpr double rows_a_multiprocessor = 256;

/// A step's operations, for the same length of time at any order.
struct Work {
  double wide;
  double narrow;
};

Work work_of(const LoweredProblem& lowered, const KernelPlan& plan) {
  const Solver& solver = lowered.problem.solver;
  const double steps =
      plan.order > 0 && solver.adaptive() ? std::pow(solver.rtol, -1.0 / plan.order) : 1;
  const auto all = static_cast<double>(std::max<std::size_t>(plan.operations, 1));
  const auto wide = static_cast<double>(plan.wide_operations);
  return {steps * wide, steps * std::max(all - wide, 0.0)};
}

double cpu_rate(const LoweredProblem& lowered, const Workload& workload, const Context& context) {
  const Work work = work_of(lowered, plan_for_cpu(lowered, workload.goal));
  const auto lanes = static_cast<double>(usable_processors().front().vector_bytes) / 8;
  const double busy = std::min(lanes * context.threads, static_cast<double>(workload.rows));
  return busy * vector_operations_a_second / (work.wide + work.narrow / 2);
}

/// The lanes of a multiprocessor are those of the CUDA programming guide's table of throughput.
double gpu_rate(const LoweredProblem& lowered, const cuda::Gpu& gpu, double rows) {
  const Work work = work_of(lowered, plan_for_gpu(lowered, gpu.architecture));
  const double lanes = gpu.architecture <= 80 ? 64 : 128;
  const double busy = std::min<double>(gpu.multiprocessors, rows / rows_a_multiprocessor);
  return busy * lanes * gpu.kilohertz * 1e3 * share_of_peak /
         std::max(work.wide * gpu.float64_cost, work.wide + work.narrow);
}

/// How many times as fast as the CPU the GPUs should be together.
double gpu_advantage(const LoweredProblem& lowered, const Workload& workload,
                     const Context& context) {
  const std::vector<cuda::Gpu> gpus = chosen_gpus(context);
  const double rows = static_cast<double>(workload.rows) / static_cast<double>(gpus.size());
  double rate = 0;
  for (const cuda::Gpu& gpu : gpus) {
    rate += gpu.fault.empty() ? gpu_rate(lowered, gpu, rows) : 0;
  }
  if (rate == 0) {
    throw EnvironmentError(gpus.front().fault);
  }
  return rate / cpu_rate(lowered, workload, context);
}

std::string times_as_fast(double ratio) {
  return fmt::format("about {:.{}f} times as fast", ratio, ratio < 10 ? 1 : 0);
}

/// Throws an EnvironmentError if there is no GPU to compare with.
std::pair<Target, std::string> better_target(const LoweredProblem& lowered,
                                             const Workload& workload, const Context& context) {
  const double advantage = gpu_advantage(lowered, workload, context);
  if (context.preferred) {
    return {*context.preferred, "it solved the earlier blocks"};
  }
  const std::string threads = counted(static_cast<std::uint64_t>(context.threads), "CPU thread");
  if (advantage > 1) {
    return {Target::cuda, fmt::format("the GPU should be {} on this sweep as {}",
                                      times_as_fast(advantage), threads)};
  }
  if (!find_compiler()) {
    return {Target::cuda, "there is no compiler for the CPU"};
  }
  return {Target::cpu, fmt::format("{} should be {} on this sweep as the GPU", threads,
                                   times_as_fast(1 / advantage))};
}

}  // namespace

NoUsableGpu::NoUsableGpu(const std::string& reason)
    : EnvironmentError(fmt::format("cannot use a GPU: {}\n{} runs without one.", reason,
                                   option("backend", "cpu"))),
      cause(reason) {}

ChosenBackend choose_backend(const LoweredProblem& lowered, const Draws& draws,
                             const Workload& workload, const Context& context) {
  std::string reason;
  try {
    if (context.target == Target::cuda) {
      return {make_cuda_backend(lowered, draws, context), "cuda"};
    }
    if (!context.target) {
      const auto [target, why] = better_target(lowered, workload, context);
      reason = ", as " + why;
      if (target == Target::cuda) {
        return {make_cuda_backend(lowered, draws, context), "cuda" + reason};
      }
    }
  } catch (const EnvironmentError& error) {
    if (context.target) {
      throw NoUsableGpu(error.what());
    }
    reason = fmt::format(", as {}", error.what());
  }
  return {make_cpu_backend(lowered, workload.goal, context), "cpu" + reason};
}

}  // namespace episweep
