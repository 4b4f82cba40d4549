#include "host/backend/choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "host/backend/cpu/compiler.hpp"
#include "host/backend/cpu/cpu_backend.hpp"
#include "host/backend/cuda/cuda_backend.hpp"
#include "host/backend/estimate.hpp"
#include "host/backend/pilot.hpp"
#include "host/support/options.hpp"
#include "host/support/threads.hpp"

namespace episweep {
namespace {

/// The pilot rows stop at this many times the steps at which a GPU could begin to pay. By then its
/// start no longer decides.
constexpr double pilot_reach = 8;

std::vector<cuda::Gpu> sound_gpus(const Context& context) {
  const std::vector<cuda::Gpu> all = chosen_gpus(context);
  std::vector<cuda::Gpu> sound;
  std::ranges::copy_if(all, std::back_inserter(sound),
                       [](const cuda::Gpu& gpu) { return gpu.fault.empty(); });
  if (sound.empty()) {
    throw EnvironmentError(all.front().fault);
  }
  return sound;
}

std::string times_as_fast(double ratio) {
  return fmt::format("about {:.{}f} times as fast", ratio, ratio < 10 ? 1 : 0);
}

/// Makes the CPU's back end only if it must count steps on it, and starts no GPU that cannot pay.
class Chooser {
 public:
  Chooser(const LoweredProblem& lowered, const Draws& draws, const Workload& workload,
          const Context& context)
      : lowered_(lowered), draws_(draws), workload_(workload), context_(context) {}

  /// With the reason. Throws an EnvironmentError if there is no GPU to choose.
  std::pair<Target, std::string> better_target() {
    cuda::require_driver();
    if (context_.preferred) {
      return {*context_.preferred, "it solved the earlier blocks"};
    }
    if (!find_compiler()) {
      return {Target::cuda, "there is no compiler for the CPU"};
    }
    const TimeEstimate estimate(lowered_, workload_, context_.threads);
    if (estimate.has_few_rows()) {
      return {Target::cpu, "so few rows would not fill a GPU"};
    }
    const double least_steps = estimate.least_steps_for_a_gpu();
    const double most_steps = std::max(pilot_reach * least_steps, 100.0);
    double steps = 0;
    // The engine's threads have the stacks that a kernel needs.
    run_on_threads(1, [&](std::size_t) {
      steps = workload_.work_left *
              mean_steps(*cpu(), lowered_, draws_, most_steps / workload_.work_left, context_);
    });
    if (steps < least_steps) {
      return {Target::cpu, "starting a GPU would take longer than it saves"};
    }
    const double ratio = estimate.on_cpu(steps) / estimate.on_gpus(sound_gpus(context_), steps);
    const std::string threads = counted(static_cast<std::uint64_t>(context_.threads), "CPU thread");
    if (ratio > 1) {
      return {Target::cuda,
              fmt::format("the GPU should be {}{} on this sweep as {}", times_as_fast(ratio),
                          steps + 1 > most_steps ? ", or more," : "", threads)};
    }
    return {Target::cpu, fmt::format("{} should be {} on this sweep as the GPU", threads,
                                     times_as_fast(1 / ratio))};
  }

  std::unique_ptr<Backend>& cpu() {
    if (!cpu_) {
      cpu_ = make_cpu_backend(lowered_, workload_.goal, context_);
    }
    return cpu_;
  }

 private:
  const LoweredProblem& lowered_;
  const Draws& draws_;
  const Workload& workload_;
  const Context& context_;
  std::unique_ptr<Backend> cpu_;
};

}  // namespace

NoUsableGpu::NoUsableGpu(const std::string& reason)
    : EnvironmentError(fmt::format("cannot use a GPU: {}\n{} runs without one.", reason,
                                   option("backend", "cpu"))),
      cause(reason) {}

ChosenBackend choose_backend(const LoweredProblem& lowered, const Draws& draws,
                             const Workload& workload, const Context& context) {
  Chooser chooser(lowered, draws, workload, context);
  std::string reason;
  try {
    if (context.target == Target::cuda) {
      return {make_cuda_backend(lowered, context), "cuda"};
    }
    if (!context.target) {
      const auto [target, why] = chooser.better_target();
      reason = ", as " + why;
      if (target == Target::cuda) {
        return {make_cuda_backend(lowered, context), "cuda" + reason};
      }
    }
  } catch (const EnvironmentError& error) {
    if (context.target) {
      throw NoUsableGpu(error.what());
    }
    reason = fmt::format(", as {}", error.what());
  }
  return {std::move(chooser.cpu()), "cpu" + reason};
}

}  // namespace episweep
