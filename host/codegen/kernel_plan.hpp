// The choices that shape a kernel: its target, its order, and whether it is unrolled.
#pragma once

#include <cstddef>
#include <cstdint>

#include "host/codegen/lowered_sweep.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// Rolled and unrolled code give the same bits; one compiles faster, and the other runs faster.
enum class OptimizeFor : std::uint8_t { compile_time, speed };

/// What suits a sweep that is solved once, over its own design.
OptimizeFor goal_for(const Sweep& sweep);

struct KernelPlan {
  Target target = Target::cpu;
  int order = 0;                // of msdtm; 0 for the other methods
  std::size_t operations = 0;   // the multiplies, adds and fused pairs of one step of msdtm or rk4
  std::size_t interleaved = 1;  // vectors of rows that take turns on a CPU thread
  bool unrolled = false;
  bool exports_transform = false;
};

/// A GPU's kernel is always made for speed.
KernelPlan plan_kernel(const LoweredSweep& lowered, Target target, OptimizeFor goal);

}  // namespace episweep
