// Compiles a problem's kernels ahead of a run, perhaps for another machine.
#pragma once

#include <optional>
#include <string>

#include "host/backend/cpu/processor.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// The machine to compile for.
struct Architecture {
  std::optional<int> gpu;  // 80 stands for sm_80
  std::optional<int> driver_version;
  Processor processor;
  OptimizeFor goal = OptimizeFor::speed;
};

/// `name` is a GPU's or a processor's, or empty for this machine's.
Architecture architecture_for(const std::string& name, std::optional<Target> target);

/// With the problem's kernel and its audit's. Fails if the cache cannot be written.
void fill_cache(const LoweredProblem& lowered, const Architecture& wanted, Context context);

/// `kind` is source, ptx or cubin.
std::string emitted_kernel(const LoweredProblem& lowered, const Architecture& wanted,
                           const std::string& kind, const Context& context);

}  // namespace episweep
