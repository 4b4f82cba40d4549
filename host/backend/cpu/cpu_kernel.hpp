// A problem's kernel, compiled and loaded for this processor.
#pragma once

#include <cstddef>
#include <vector>

#include "host/backend/cpu/compiler.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "kernels/launch.hpp"

namespace episweep {

/// Call it on a thread with a large stack (see thread_pool.hpp). Any number may do so at once.
class CpuKernel {
 public:
  using Planner = std::function<KernelPlan(const Processor&)>;

  /// Without a compiler, a cached kernel for a narrower processor will do.
  CpuKernel(const LoweredProblem& lowered, const Planner& plan_for, const Context& context);

  [[nodiscard]] const KernelPlan& plan() const { return loaded_.plan; }
  [[nodiscard]] const Processor& processor() const { return loaded_.processor; }

  /// As kernel::SharedBeginnings has them, where a beginning saves so many times.
  [[nodiscard]] kernel::U32 words_of_beginning(std::size_t saves) const;

  /// Throws Interrupted if a stop is requested.
  void solve(const kernel::Launch& launch, const StopFlag& stop) const;

  /// Writes the differential transform of the launch's first row at its start, as [state][k], in
  /// the kernel's precision. The plan must export it.
  void transform(const kernel::Launch& launch, std::byte* terms) const;

 private:
  using Solve = bool(const kernel::Launch*, const int*);

  struct Loaded {
    SharedLibrary library;
    Processor processor;
    KernelPlan plan;
  };

  static Loaded load(const LoweredProblem& lowered, const Planner& plan_for,
                     const Context& context);

  Loaded loaded_;
  std::vector<Solve*> passes_;
};

}  // namespace episweep
