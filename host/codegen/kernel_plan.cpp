#include "host/codegen/kernel_plan.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>

namespace episweep {
namespace {

/// Fewer rows than this are solved sooner by the kernel that compiles fast.
constexpr std::uint64_t rows_worth_unrolling = 1000;

/// Of a GPU thread's 255 registers, about what the series can have. The rest of the solver may
/// then spill, but the extra steps of an order without spills can double the arithmetic.
constexpr std::size_t series_registers = 200;

/// The checks of mixed precision and the moves that they cause, in float32 operations a step, and
/// the share of steps that stay in float64. Both are measured with AVX2.
constexpr double mixing_overhead = 160;
constexpr double mixing_overhead_a_state = 28;
constexpr double share_of_wide_steps = 0.12;

int order_in_registers(const Solver& solver, const Recurrences& recurrences) {
  const std::size_t an_order =
      std::max<std::size_t>(1, recurrences.kept_series()) * bytes_of(solver.precision) / 4;
  return static_cast<int>(series_registers / an_order) - 1;
}

/// Left to itself, the compiler takes all 255 registers for one mixed kernel, and spills to get under
/// 168 or 128 in another. With this limit it does neither, if the series need no more than these.
constexpr int register_limit = 200;
constexpr std::size_t most_mixed_registers = 160;

std::size_t mixed_registers(const LoweredSweep& lowered) {
  return lowered.recurrences.kept_series() * static_cast<std::size_t>(lowered.mixed_order + 1) +
         lowered.recurrences.rates.size() * static_cast<std::size_t>(lowered.wide_order);
}

/// Of a step in mixed precision: the low terms, and the conversions to float32 and back.
std::size_t wide_operations(const LoweredSweep& lowered) {
  const Recurrences& recurrences = lowered.recurrences;
  return recurrences.operations(lowered.system.graph, lowered.wide_order) +
         recurrences.kept_series() * static_cast<std::size_t>(lowered.wide_order) +
         recurrences.rates.size();
}

/// It does not depend on the number of rows, so a row has the same bits in any sweep.
bool mixing_pays(const LoweredSweep& lowered, double wide_cost) {
  const Recurrences& recurrences = lowered.recurrences;
  const auto count = [&](int order) {
    return static_cast<double>(recurrences.operations(lowered.system.graph, order));
  };
  const double all = count(usual_order(lowered.sweep.solver));
  const double narrow = all - count(lowered.wide_order) + mixing_overhead +
                        mixing_overhead_a_state * static_cast<double>(recurrences.rates.size());
  return static_cast<double>(wide_operations(lowered)) + narrow / wide_cost <
         (1 - share_of_wide_steps) * all;
}

/// `wide_cost` is how many operations in float32 take as long as one in float64.
KernelPlan plan_kernel(const LoweredSweep& lowered, Target target, OptimizeFor goal,
                       double wide_cost) {
  const Solver& solver = lowered.sweep.solver;
  const System& system = lowered.system;
  KernelPlan plan{.target = target};
  plan.operations = lowered.operations;
  if (solver.uses_series()) {
    plan.order = usual_order(solver);
    if (lowered.wide_order > 0 && (true || mixing_pays(lowered, wide_cost))) {
      plan.order = lowered.mixed_order;
      plan.wide_order = lowered.wide_order;
    }
    // With fixed steps the order decides the answer, so it must not depend on the back end.
    if (target == Target::cuda && solver.adaptive() && !solver.order && plan.wide_order == 0) {
      // Any lower, and the extra steps cost more than local memory does, or reach the step limit.
      const int least = std::max(5, plan.order / 2 - 1);
      const int fitting = order_in_registers(solver, lowered.recurrences);
      if (fitting >= least - 1) {
        plan.order = std::clamp(fitting, least, plan.order);
      }
    }
    plan.operations = lowered.recurrences.operations(system.graph, plan.order);
  }
  if (solver.precision == Precision::float64) {
    plan.wide_operations = plan.wide_order > 0 ? wide_operations(lowered) : plan.operations;
  }
  plan.optimised = goal == OptimizeFor::speed;
  plan.unrolled = plan.optimised && !lowered.looped;
  // Without mixed precision a lean step changes no bit. It spares a GPU's registers, but gains a
  // CPU too little to be worth compiling.
  plan.lean = plan.wide_order > 0 || (target == Target::cuda && plan.unrolled &&
                                      solver.adaptive() && plan.order >= 4);
  plan.interleaved = plan.unrolled && solver.method->strides && plan.operations < 100 ? 2 : 1;
  return plan;
}

}  // namespace

OptimizeFor goal_for(const Sweep& sweep) {
  return sweep.rows() >= rows_worth_unrolling || sweep.form == Sweep::Form::likelihood
             ? OptimizeFor::speed
             : OptimizeFor::compile_time;
}

KernelPlan plan_for_cpu(const LoweredSweep& lowered, OptimizeFor goal) {
  return plan_kernel(lowered, Target::cpu, goal, 2);
}

/// By the table of arithmetic throughput in the CUDA programming guide, only these have float64 at
/// half the rate of float32. The others have it at 1/32 or 1/64.
KernelPlan plan_for_gpu(const LoweredSweep& lowered, int architecture) {
  const bool fast = architecture % 10 == 0 && architecture >= 60 && architecture <= 100;
  KernelPlan plan = plan_kernel(lowered, Target::cuda, OptimizeFor::speed, fast ? 2 : 32);
  plan.has_slow_float64 = !fast;
  if (plan.unrolled && plan.wide_order > 0 && mixed_registers(lowered) <= most_mixed_registers) {
    plan.most_registers = register_limit;
  }
  return plan;
}

}  // namespace episweep
