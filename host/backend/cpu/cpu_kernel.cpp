#include "host/backend/cpu/cpu_kernel.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "host/codegen/kernel_source.hpp"
#include "host/support/numbers.hpp"
#include "host/support/stop.hpp"

namespace episweep {
namespace {

/// High terms of a series often underflow, and x86 takes a hundred times as long over subnormals.
class SubnormalsAsZero {
 public:
#ifdef __x86_64__
  SubnormalsAsZero() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | flush_and_read_as_zero); }
  ~SubnormalsAsZero() { _mm_setcsr(saved_); }
  SubnormalsAsZero(const SubnormalsAsZero&) = delete;
  SubnormalsAsZero& operator=(const SubnormalsAsZero&) = delete;

 private:
  static constexpr unsigned flush_and_read_as_zero = 0x8040;
  unsigned saved_;
#endif
};

/// A batch in host memory, with its inputs filled in.
struct HandBatch {
  HandBatch(const Job& job, std::span<const RowInputs> rows)
      : layout(job.layout({0, rows.size()})),
        memory(layout.bytes),
        launch(job.launch(layout, reinterpret_cast<std::uintptr_t>(memory.data()),
                          reinterpret_cast<std::uintptr_t>(job.save_times().data()))) {
    auto* inputs = reinterpret_cast<double*>(memory.data() + layout.inputs);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (std::size_t i = 0; i < rows[row].size(); ++i) {
        inputs[i * rows.size() + row] = rows[row][i];
      }
    }
  }

  BatchLayout layout;
  std::vector<std::byte> memory;
  kernel::Launch launch;
};

}  // namespace

CpuKernel::CpuKernel(const Sweep& sweep, const Equations& equations, const KernelPlan& plan)
    : plan_(plan),
      passes_(passes_of(sweep.solver)),
      loaded_(load_cpu_kernel(kernel_source(sweep, equations, plan), plan)) {}

CpuKernel::CpuKernel(const Sweep& sweep, const Equations& equations, Haste haste)
    : CpuKernel(sweep, equations, plan_kernel(sweep.solver, equations, Target::cpu, haste)) {}

void CpuKernel::solve(const kernel::Launch& launch) const {
  [[maybe_unused]] const SubnormalsAsZero mode;
  for (const char* symbol : std::span(solve_symbols).first(passes_)) {
    if (!loaded_.library.find<bool(const kernel::Launch*, const int*)>(symbol)(&launch,
                                                                               stop_flag())) {
      throw_if_stopped();
    }
  }
}

std::vector<RowSolution> CpuKernel::solve_rows(const Sweep& sweep, const Job& job,
                                               std::span<const RowInputs> rows) const {
  const std::size_t width = bytes_of(sweep.solver.precision);
  const std::size_t count = rows.size();
  HandBatch batch(job, rows);
  std::vector<std::byte> endings(2 * count * width);
  batch.launch.endings = endings.data();
  solve(batch.launch);

  const std::byte* memory = batch.memory.data();
  const std::size_t saves = sweep.times.size();
  std::vector<RowSolution> solutions(count);
  for (std::size_t row = 0; row < count; ++row) {
    RowSolution& solution = solutions[row];
    solution.status = static_cast<kernel::Status>(batch.launch.status[row]);
    solution.reached = sweep.start + number_at(endings.data(), width, row);
    solution.steps = number_at(endings.data(), width, count + row);
    for (std::size_t j = 0; j < sweep.outputs.size(); ++j) {
      solution.outputs.push_back(number_at(memory + batch.layout.outputs, width, j * count + row));
    }
    for (std::size_t j = 0; j < sweep.trajectories.size(); ++j) {
      for (std::size_t time = 0; time < saves; ++time) {
        solution.trajectories.push_back(
            number_at(memory + batch.layout.trajectories, width, (j * count + row) * saves + time));
      }
    }
  }
  return solutions;
}

std::vector<double> CpuKernel::transform(const Sweep& sweep, const Job& job,
                                         const RowInputs& inputs) const {
  const std::size_t width = bytes_of(sweep.solver.precision);
  const HandBatch batch(job, std::span(&inputs, 1));
  std::vector<double> terms(sweep.model->states().size() *
                            static_cast<std::size_t>(plan_.order + 1));
  std::vector<std::byte> raw(terms.size() * width);
  loaded_.library.find<void(const kernel::Launch*, void*)>(transform_symbol)(&batch.launch,
                                                                             raw.data());
  for (std::size_t i = 0; i < terms.size(); ++i) {
    terms[i] = number_at(raw.data(), width, i);
  }
  return terms;
}

}  // namespace episweep
