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

}  // namespace

CpuKernel::Loaded CpuKernel::load(const LoweredProblem& lowered, const Planner& plan_for,
                                  const Context& context) {
  const std::vector<Processor> usable = usable_processors();
  const auto is_cached = [&](const Processor& one) {
    return is_compiled(kernel_source(lowered, plan_for(one)).text, plan_for(one), one, context);
  };
  const auto cached = find_compiler() ? usable.end() : std::ranges::find_if(usable, is_cached);
  const Processor& processor = cached != usable.end() ? *cached : usable.front();
  const KernelPlan plan = plan_for(processor);
  const KernelSource source = kernel_source(lowered, plan);
  Loaded loaded{SharedLibrary::from_bytes(compile_for_cpu(source.text, plan, processor, context)),
                processor, plan};
  if (!source.tables.empty()) {
    loaded.library.find<void(const void*, kernel::U64)>(load_symbol)(source.tables.data(),
                                                                     source.tables.size());
  }
  return loaded;
}

CpuKernel::CpuKernel(const LoweredProblem& lowered, const Planner& plan_for, const Context& context)
    : loaded_(load(lowered, plan_for, context)) {
  for (const char* symbol :
       std::span(solve_symbols).first(lowered.problem.solver.steppers().size())) {
    passes_.push_back(loaded_.library.find<Solve>(symbol));
  }
}

kernel::U32 CpuKernel::words_of_beginning(std::size_t saves) const {
  kernel::U32 words = 0;
  loaded_.library.find<void(kernel::U32*, kernel::U32)>(beginning_symbol)(
      &words, static_cast<kernel::U32>(saves));
  return words;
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
