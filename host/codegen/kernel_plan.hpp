// The choices that shape a kernel: its target, its order, and whether it is unrolled.
#pragma once

#include <cstddef>
#include <cstdint>

#include "host/codegen/lowered_problem.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// Rolled and unrolled code give the same bits; one compiles faster, and the other runs faster.
enum class OptimizeFor : std::uint8_t { compile_time, speed };

struct KernelPlan {
  Target target = Target::cpu;
  int order = 0;               // of msdtm; 0 for the other methods
  int wide_order = 0;          // in mixed precision, the last term in float64; else 0
  std::size_t operations = 0;  // the multiplies, adds and fused pairs of one step of msdtm or rk4
  std::size_t wide_operations = 0;  // those of them in float64, with the conversions
  std::size_t interleaved = 1;      // vectors of rows that take turns on a CPU thread
  std::size_t team = 1;             // lanes or threads that share a row, with a group in each
  int most_registers = 0;           // of a GPU thread; 0 leaves that to the compiler
  std::size_t shared_bytes = 0;     // in which a GPU's block keeps its rows, if they fit
  bool has_slow_float64 = false;
  bool optimised = false;
  bool unrolled = false;
  bool unrolled_terms = false;  // even if the loops over its groups stay
  bool exports_transform = false;

  /// Whether a lean step takes the ordinary steps of msdtm, as it does in mixed precision.
  [[nodiscard]] bool is_lean() const { return wide_order > 0; }
};

/// For a processor with vectors of so many bytes.
KernelPlan plan_for_cpu(const LoweredProblem& lowered, OptimizeFor goal, std::size_t vector_bytes);

/// A GPU's kernel is always made for speed. 80 stands for sm_80.
KernelPlan plan_for_gpu(const LoweredProblem& lowered, int architecture);

}  // namespace episweep
