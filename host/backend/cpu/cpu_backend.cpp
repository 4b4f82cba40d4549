#include "host/backend/cpu/cpu_backend.hpp"

#include <fmt/core.h>

#include "host/backend/cpu/cpu_kernel.hpp"

namespace episweep {
namespace {

/// Fewer rows than this are solved sooner by the kernel that compiles fast.
constexpr std::uint64_t rows_worth_unrolling = 1000;

class CpuWorker : public Worker {
 public:
  CpuWorker(const Problem& problem, const CpuKernel& kernel, std::uint64_t block_rows)
      : problem_(problem), kernel_(kernel), memory_(problem.job.most_bytes(block_rows)) {}

  [[nodiscard]] std::uint64_t appetite() const override { return 1; }

  Batch solve(RowRange rows) override {
    const Job& job = problem_.job;
    const Batch batch{job.layout(rows), memory_.data()};
    problem_.draws.fill(rows, reinterpret_cast<double*>(batch.memory + batch.layout.inputs));
    kernel_.solve(job.launch(batch.layout, reinterpret_cast<std::uintptr_t>(batch.memory),
                             reinterpret_cast<std::uintptr_t>(job.save_times().data())));
    return batch;
  }

 private:
  const Problem& problem_;
  const CpuKernel& kernel_;
  std::vector<std::byte> memory_;
};

class CpuBackend : public Backend {
 public:
  CpuBackend(const Problem& problem, int threads)
      : problem_(problem),
        kernel_(problem.sweep, problem.equations, plan_cpu_kernel(problem)),
        threads_(static_cast<std::size_t>(threads)) {}

  [[nodiscard]] Target target() const override { return Target::cpu; }
  [[nodiscard]] std::size_t workers() const override { return threads_; }
  [[nodiscard]] int order(std::size_t /*worker*/) const override { return kernel_.plan().order; }

  [[nodiscard]] std::string description() const override {
    return fmt::format("{} of {} lanes ({})", counted(threads_, "CPU thread"),
                       kernel_.processor().vector_bytes / bytes_of(problem_.sweep.solver.precision),
                       kernel_.processor().name);
  }

  std::unique_ptr<Worker> make_worker(std::size_t /*worker*/, Workload workload) override {
    return std::make_unique<CpuWorker>(problem_, kernel_, workload.block_rows);
  }

 private:
  const Problem& problem_;
  CpuKernel kernel_;
  std::size_t threads_;
};

}  // namespace

KernelPlan plan_cpu_kernel(const Problem& problem) {
  const bool many = problem.sweep.rows() >= rows_worth_unrolling;
  return plan_kernel(problem.sweep.solver, problem.equations, Target::cpu,
                     many ? Haste::run_fast : Haste::compile_fast);
}

std::unique_ptr<Backend> make_cpu_backend(const Problem& problem, int threads) {
  return std::make_unique<CpuBackend>(problem, threads);
}

}  // namespace episweep
