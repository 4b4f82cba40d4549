// The choices that shape a kernel: its target, its order, and whether it is unrolled.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "host/codegen/recurrences.hpp"
#include "host/model/shapes.hpp"
#include "host/sweep/system.hpp"

namespace episweep {

enum class Target : std::uint8_t { cpu, cuda };

/// Rolled and unrolled code give the same bits; one compiles faster, and the other runs faster.
enum class Haste : std::uint8_t { compile_fast, run_fast };

/// A system made ready for code: coefficients first, and with recurrences if the method needs them.
struct Equations {
  explicit Equations(const Sweep& sweep);

  System system;
  NodeIds rate_sizes;         // of their terms, which sets their rounding errors
  std::vector<Shape> shapes;  // of the rates and of what is watched
  NodeId doubt = 0;           // 0 in the rows whose `nonnegative` states cannot go below zero
  Recurrences recurrences;
  bool scaled = true;  // whether series are in a unit of time near the step
  NodeIds slopes;  // of the rates, as [rate][state] and then by the time, if the method needs them
};

struct KernelPlan {
  Target target = Target::cpu;
  int order = 0;                // of msdtm; 0 for the other methods
  int least_order = 0;          // how far a GPU may lower the order to keep its series in registers
  std::size_t operations = 0;   // the multiplies, adds and fused pairs of one step of msdtm or rk4
  std::size_t interleaved = 1;  // vectors of rows that take turns on a CPU thread
  bool unrolled = false;
  bool exports_transform = false;
};

KernelPlan plan_kernel(const Solver& solver, const Equations& equations, Target target,
                       Haste haste);

}  // namespace episweep
