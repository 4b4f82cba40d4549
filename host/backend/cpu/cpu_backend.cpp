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
#include "host/support/unset_vector.hpp"

namespace episweep {
namespace {

class CpuWorker : public Worker {
 public:
  CpuWorker(const CpuKernel& kernel, const kernel::SharedData& shared,
            const kernel::SharedBeginnings& beginnings)
      : kernel_(kernel), shared_(shared), beginnings_(beginnings) {}

  void begin(const Request& request) override {
    request_ = &request;
    shared_.paths = request.paths != nullptr ? request.paths->words().data() : nullptr;
    memory_.resize(
        std::max(memory_.size(), request.format.most_bytes(request.source, request.block_rows)));
  }

  [[nodiscard]] std::uint64_t preferred_blocks() const override { return 1; }

  Batch solve(RowRange rows) override {
    const RowSource& source = request_->source;
    const Batch batch{request_->format.layout(source, rows), memory_.data()};
    source.fill(rows, reinterpret_cast<double*>(batch.memory + batch.layout.inputs));
    kernel::SharedBeginnings beginnings{};
    if (const Sharing* sharing = request_->sharing) {
      sharing->place(rows, reinterpret_cast<std::uint32_t*>(batch.memory + batch.layout.places));
      beginnings = beginnings_;
      beginnings.are_made = sharing->makes_records ? 1 : 0;
    }
    kernel_.solve(launch_for(request_->settings, source, batch.layout,
                             reinterpret_cast<std::uintptr_t>(batch.memory), shared_, beginnings),
                  request_->stop);
    return batch;
  }

  void end() noexcept override { request_ = nullptr; }

 private:
  const CpuKernel& kernel_;
  kernel::SharedData shared_;
  const kernel::SharedBeginnings& beginnings_;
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
    if (const Problem& problem = lowered.problem; problem.fork) {
      beginnings_.words = kernel_.words_of_beginning(problem.times_before_fork());
      record_bytes_ = beginnings_.words * kernel_.plan().team * bytes_of(problem.solver.precision);
    }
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
    return std::make_unique<CpuWorker>(kernel_, shared_.in_place(), beginnings_);
  }

  [[nodiscard]] std::size_t memories() const override { return 1; }

  /// Each thread needs some blocks of them, or most would wait for the last.
  [[nodiscard]] std::uint64_t room_for_beginnings() const override {
    return (std::size_t{32} << 20U) * std::max<std::size_t>(2, threads_ / 2) / record_bytes_;
  }

  void hold_beginnings(std::uint64_t records) override {
    if (records == 0 || records * record_bytes_ > records_.size()) {
      records_ = UnsetVector<std::byte>();
      records_.resize(records * record_bytes_);
    }
    beginnings_.records = records_.data();
  }

 private:
  CpuKernel kernel_;
  SharedBuffers shared_;
  std::size_t threads_;
  std::size_t lanes_;
  std::size_t record_bytes_ = 1;
  UnsetVector<std::byte> records_;
  kernel::SharedBeginnings beginnings_{};
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend(const LoweredProblem& lowered, OptimizeFor goal,
                                          const Context& context) {
  return std::make_unique<CpuBackend>(lowered, goal, context);
}

}  // namespace episweep
