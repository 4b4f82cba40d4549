#include "host/backend/cpu/cpu_kernel.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "host/codegen/kernel_source.hpp"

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

LoadedKernel loaded_with_tables(const KernelSource& source, const KernelPlan& plan,
                                const Context& context) {
  LoadedKernel loaded = load_cpu_kernel(source.text, plan, context);
  if (!source.tables.empty()) {
    loaded.library.find<void(const void*, kernel::U64)>(load_symbol)(source.tables.data(),
                                                                     source.tables.size());
  }
  return loaded;
}

}  // namespace

CpuKernel::CpuKernel(const LoweredProblem& lowered, const KernelPlan& plan, const Context& context)
    : plan_(plan), loaded_(loaded_with_tables(kernel_source(lowered, plan), plan, context)) {
  for (const char* symbol :
       std::span(solve_symbols).first(lowered.problem.solver.steppers().size())) {
    passes_.push_back(loaded_.library.find<Solve>(symbol));
  }
}

void CpuKernel::solve(const kernel::Launch& launch, const StopFlag& stop) const {
  [[maybe_unused]] const SubnormalsAsZero mode;
  for (Solve* pass : passes_) {
    if (!pass(&launch, stop.address())) {
      stop.throw_if_requested();
    }
  }
}

void CpuKernel::transform(const kernel::Launch& launch, std::byte* terms) const {
  loaded_.library.find<void(const kernel::Launch*, void*)>(transform_symbol)(&launch, terms);
}

}  // namespace episweep
