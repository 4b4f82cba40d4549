#include "host/backend/cpu/cpu_backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "host/backend/cpu/cpu_kernel.hpp"
#include "host/support/errors.hpp"
#include "host/support/thread_pool.hpp"

namespace episweep {
namespace {

class CpuWorker : public Worker {
 public:
  CpuWorker(const CpuKernel& kernel, const kernel::SharedData& shared)
      : kernel_(kernel), shared_(shared) {}

  void begin(const Request& request) override {
    request_ = &request;
    memory_.resize(
        std::max(memory_.size(), request.format.most_bytes(request.source, request.block_rows)));
  }

  [[nodiscard]] std::uint64_t preferred_blocks() const override { return 1; }

  Batch solve(RowRange rows) override {
    const RowSource& source = request_->source;
    const Batch batch{request_->format.layout(source, rows), memory_.data()};
    source.fill(rows, reinterpret_cast<double*>(batch.memory + batch.layout.inputs));
    kernel_.solve(launch_for(request_->settings, source, batch.layout,
                             reinterpret_cast<std::uintptr_t>(batch.memory), shared_),
                  request_->stop);
    return batch;
  }

  void end() noexcept override { request_ = nullptr; }

 private:
  const CpuKernel& kernel_;
  kernel::SharedData shared_;
  const Request* request_ = nullptr;
  std::vector<std::byte> memory_;
};

/// A kernel keeps its series and matrices on the stack. The sizes are upper bounds.
void check_stack(const LoweredProblem& lowered, const KernelPlan& plan) {
  constexpr std::size_t widest_vector = 64;
  constexpr std::size_t copies = 4;
  const std::size_t series =
      lowered.recurrences.series.size() * static_cast<std::size_t>(plan.order + 1);
  const std::size_t wanted =
      std::min(copies * widest_vector *
                   (series + lowered.slopes.size() + lowered.resting_slopes.size() +
                    lowered.system.graph.size() / 2),
               largest_stack_bytes);
  if (wanted > thread_stack_bytes()) {
    throw EnvironmentError(fmt::format(
        "this model needs more memory for each thread than `ulimit -v` leaves; raise that limit to "
        "{}, which serves any model",
        largest_stack_bytes / 1024 * address_space_in_stacks));
  }
}

class CpuBackend : public Backend {
 public:
  CpuBackend(const LoweredProblem& lowered, OptimizeFor goal, const Context& context)
      : kernel_(
            lowered,
            [&](const Processor& one) { return plan_for_cpu(lowered, goal, one.vector_bytes); },
            context),
        shared_(lowered),
        threads_(static_cast<std::size_t>(std::max(context.threads, 1))),
        lanes_(kernel_.processor().vector_bytes / bytes_of(lowered.problem.solver.precision)) {
    check_stack(lowered, kernel_.plan());
  }

  [[nodiscard]] Target target() const override { return Target::cpu; }
  [[nodiscard]] std::size_t workers() const override { return threads_; }
  [[nodiscard]] const KernelPlan& plan(std::size_t /*worker*/) const override {
    return kernel_.plan();
  }

  [[nodiscard]] std::string description() const override {
    return fmt::format("{} of {} lanes{} ({})", counted(threads_, "CPU thread"), lanes_,
                       kernel_.plan().team > 1 ? " across the groups" : "",
                       kernel_.processor().name);
  }

  std::unique_ptr<Worker> make_worker(std::size_t /*worker*/) override {
    return std::make_unique<CpuWorker>(kernel_, shared_.in_place());
  }

 private:
  CpuKernel kernel_;
  SharedBuffers shared_;
  std::size_t threads_;
  std::size_t lanes_;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend(const LoweredProblem& lowered, OptimizeFor goal,
                                          const Context& context) {
  return std::make_unique<CpuBackend>(lowered, goal, context);
}

}  // namespace episweep
