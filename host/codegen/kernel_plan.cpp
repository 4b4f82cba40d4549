#include "host/codegen/kernel_plan.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "host/codegen/teams.hpp"
#include "host/support/limits.hpp"

namespace episweep {
namespace {

/// Of a GPU thread's 255 registers, about what the series can have. Below the least order, the
/// extra steps cost more than spills do.
constexpr std::size_t series_registers = 200;
constexpr int least_gpu_order = 9;

/// Where float64 is fast, mixing gains a thread only room in its registers. So many states need it.
constexpr std::size_t least_states_to_mix = 12;

/// What arithmetic costs on some hardware, in float32 operations.
struct Costs {
  double float64;
  double mixing;  // the conversions and the doubts of a step, beyond those of one in float64
  double mixing_a_state;
  bool is_slow_in_float64;
};

/// A CPU's are measured, and are higher for a fit, whose batches seldom fill twice the lanes. A
/// GPU's are counted by the warp: where float64 is fast, the instructions that mixing adds take
/// longer to issue than a small model saves.
constexpr Costs cpu_costs{2, 60, 0, false};
constexpr Costs fitting_costs{2, 160, 40, false};
constexpr Costs fast_gpu_costs{2, 160, 40, false};
constexpr Costs slow_gpu_costs{32, 160, 40, true};

/// The share of a row's steps that are careful: a tenth, and more for each stop. A stop takes about
/// four, of the 60 or so that a row has.
constexpr double share_of_careful_steps = 0.1;
constexpr double share_for_a_stop = 0.07;
constexpr double knots_of_a_path = 40;

int order_in_registers(const Solver& solver, const Recurrences& recurrences) {
  const std::size_t an_order =
      std::max<std::size_t>(1, recurrences.kept_series()) * bytes_of(solver.precision) / 4;
  return static_cast<int>(series_registers / an_order) - 1;
}

/// About how many registers a thread's series and its row would take. With more than these, the row
/// goes to shared memory.
constexpr std::size_t most_words_of_a_thread = 230;
std::size_t words_of_a_thread(const LoweredProblem& lowered, const KernelPlan& plan) {
  const std::size_t numbers =
      lowered.recurrences.kept_series() * static_cast<std::size_t>(plan.order + 1) +
      4 * lowered.system.rates.size();
  return numbers * bytes_of(lowered.problem.solver.precision) / 4;
}

/// Four such blocks fit in a multiprocessor, which has 64 kB on sm_75, 164 kB or more on the large
/// chips from sm_80 on, and else about 100 kB.
std::size_t shared_bytes_a_block(int architecture, bool is_fast_in_float64) {
  const std::size_t kilobytes = is_fast_in_float64 && architecture >= 80 ? 36 : 24;
  return (architecture == 75 ? 15 : kilobytes) << 10U;
}

/// Left to itself, the compiler takes all 255 registers for one mixed kernel, and spills to get
/// under 168 or 128 in another. With this limit it does neither, if the series need no more than
/// these.
constexpr int register_limit = 200;
constexpr std::size_t most_mixed_registers = 180;

/// The orders of a step in mixed precision.
struct Mixing {
  int order = 0;
  int wide_order = 0;  // the last term in float64, or 0 if there is no mixing
};

/// Once the high terms are cheap, the best order is higher. A CPU's loops over groups have the most
/// to gain, as they pass over the states a dozen times in a step of any order. Other loops are not
/// unrolled, so their long sums are slow.
int raised_order(const LoweredProblem& lowered, Target target) {
  int more = 2;
  if (lowered.looped && !lowered.has_groups()) {
    more = 0;
  } else if (lowered.looped && target == Target::cpu && lowered.has_few_watches()) {
    more = 4;
  }
  return lowered.problem.solver.order.value_or(
      std::min(usual_order(lowered.problem.solver) + more, 20));
}

/// An exponential has the largest terms for its step: z^k/k!, where z is such that the last of them
/// is at the tolerance. Each term in float32 adds up to 2^-24 of its size to the step's error.
Mixing mixing_for(const LoweredProblem& lowered, int order) {
  const double rtol = lowered.problem.solver.rtol;
  // To find the first of several equal peaks, the errors must be well within the tolerance.
  const double share = lowered.system.timed_peaks.empty() ? 2 : 0.1;
  const double z = std::pow(32 * rtol * std::tgamma(order + 1), 1.0 / order);
  int wide = order;
  while (wide > 2 && 0x1p-24 * std::pow(z, wide) / std::tgamma(wide + 1) <= share * rtol) {
    --wide;
  }
  return {order, lowered.can_mix && wide <= order - 3 ? wide : 0};
}

std::size_t mixed_registers(const LoweredProblem& lowered, const KernelPlan& plan) {
  return lowered.recurrences.kept_series() * static_cast<std::size_t>(plan.order + 1) +
         lowered.recurrences.rates.size() * static_cast<std::size_t>(plan.wide_order);
}

/// Of a step in mixed precision: the low terms, and the conversions to float32 and back.
std::size_t wide_operations(const LoweredProblem& lowered, int wide_order) {
  const Recurrences& recurrences = lowered.recurrences;
  return recurrences.operations(lowered.system.graph, wide_order) +
         recurrences.kept_series() * static_cast<std::size_t>(wide_order) +
         recurrences.rates.size();
}

/// Of the stops whose times are known, about how many fall within the span.
double known_stops(const LoweredProblem& lowered) {
  const Problem& problem = lowered.problem;
  const auto is_inside = [&](double time) {
    return time > problem.start && time < problem.start + problem.span();
  };
  double count = 0;
  for (const Switch& one : lowered.system.switching.switches()) {
    if (one.kind == Switch::Kind::table) {
      count += static_cast<double>(
          std::ranges::count_if(problem.model->tables()[one.table].times, is_inside));
    } else if (one.kind == Switch::Kind::path) {
      count += knots_of_a_path;
    } else if (one.kind == Switch::Kind::floor && one.slope) {
      count +=
          std::abs(lowered.system.graph.constant_value(*one.slope).value_or(0)) * problem.span();
    }
  }
  return count;
}

/// A row whose `nonnegative` states could dip below zero takes only careful steps.
double share_that_is_careful(const LoweredProblem& lowered) {
  if (lowered.system.graph.constant_value(lowered.may_dip).value_or(0) != 0) {
    return 1;
  }
  return std::min(1.0, share_of_careful_steps + share_for_a_stop * known_stops(lowered));
}

/// It does not depend on the number of rows, so a row has the same bits in any sweep. Costs are
/// for the same length of time, except that a higher order lengthens no step that ends at a stop.
bool mixing_pays(const LoweredProblem& lowered, Mixing mixing, const Costs& costs) {
  const Recurrences& recurrences = lowered.recurrences;
  const auto count = [&](int order) {
    return static_cast<double>(recurrences.operations(lowered.system.graph, order));
  };
  const int order = usual_order(lowered.problem.solver);
  const double narrow = count(mixing.order) - count(mixing.wide_order) + costs.mixing +
                        costs.mixing_a_state * static_cast<double>(recurrences.rates.size());
  const double lean =
      (static_cast<double>(wide_operations(lowered, mixing.wide_order)) + narrow / costs.float64) *
      order / mixing.order;
  const double careful = share_that_is_careful(lowered);
  return (1 - careful) * lean + careful * count(mixing.order) < count(order);
}

/// The code of a step grows with the arrays, and not with their lengths. A GPU's thread keeps its
/// series in registers if it has only a few packs.
void plan_unrolling(const LoweredProblem& lowered, KernelPlan& plan) {
  constexpr std::size_t most_series_of_a_group = 100;
  constexpr std::size_t most_series_of_a_thread = 24;
  const bool in_registers = plan.target == Target::cuda && plan.team > 1 &&
                            packs_of_series(lowered, plan.team) <= most_series_of_a_thread;
  plan.unrolled = plan.optimised && (!lowered.looped || in_registers);
  plan.unrolled_terms = plan.optimised && lowered.looped &&
                        (plan.target == Target::cpu || plan.team > 1) &&
                        packs_of_series(lowered, limits::states) <= most_series_of_a_group;
}

KernelPlan plan_kernel(const LoweredProblem& lowered, Target target, OptimizeFor goal,
                       const Costs& costs, std::size_t team) {
  const Solver& solver = lowered.problem.solver;
  const System& system = lowered.system;
  KernelPlan plan{.target = target, .team = team, .has_slow_float64 = costs.is_slow_in_float64};
  plan.operations = lowered.operations;
  if (solver.uses_series()) {
    plan.order = usual_order(solver);
    const Mixing mixing = mixing_for(lowered, raised_order(lowered, target));
    const bool only_spares_registers =
        target == Target::cuda && !costs.is_slow_in_float64 && !lowered.looped;
    const bool pays = only_spares_registers ? system.rates.size() >= least_states_to_mix &&
                                                  share_that_is_careful(lowered) < 0.25
                                            : mixing_pays(lowered, mixing, costs);
    if (mixing.wide_order > 0 && (solver.mixed || pays)) {
      plan.order = mixing.order;
      plan.wide_order = mixing.wide_order;
    }
    // With fixed steps the order decides the answer, so it must not depend on the back end.
    if (target == Target::cuda && solver.adaptive() && !solver.order && plan.wide_order == 0 &&
        team == 1) {
      // A tight tolerance has a high order, and at half of that would reach the step limit.
      const int least = std::min(plan.order, std::max(least_gpu_order, plan.order / 2));
      const int fitting = order_in_registers(solver, lowered.recurrences);
      if (fitting >= least / 2) {
        plan.order = std::clamp(fitting, least, plan.order);
      }
    }
    plan.operations = lowered.recurrences.operations(system.graph, plan.order);
  }
  if (solver.precision == Precision::float64) {
    plan.wide_operations =
        plan.wide_order > 0 ? wide_operations(lowered, plan.wide_order) : plan.operations;
  }
  plan.optimised = goal == OptimizeFor::speed;
  plan_unrolling(lowered, plan);
  plan.interleaved =
      plan.unrolled && !lowered.looped && solver.method->strides && plan.operations < 100 ? 2 : 1;
  // Each event waits for the last one's logarithm and divisions.
  if (plan.unrolled && solver.is_random() && solver.adaptive()) {
    plan.interleaved = 3;
  }
  return plan;
}

}  // namespace

KernelPlan plan_for_cpu(const LoweredProblem& lowered, OptimizeFor goal, std::size_t vector_bytes) {
  return plan_kernel(lowered, Target::cpu, goal,
                     lowered.problem.observations != nullptr ? fitting_costs : cpu_costs,
                     team_on_cpu(lowered, vector_bytes));
}

/// By the table of arithmetic throughput in the CUDA programming guide, only these have float64 at
/// half the rate of float32. The others have it at 1/32 or 1/64.
KernelPlan plan_for_gpu(const LoweredProblem& lowered, int architecture) {
  const bool fast = architecture % 10 == 0 && architecture >= 60 && architecture <= 100;
  KernelPlan plan = plan_kernel(lowered, Target::cuda, OptimizeFor::speed,
                                fast ? fast_gpu_costs : slow_gpu_costs, team_on_gpu(lowered));
  if (plan.unrolled && plan.wide_order > 0 &&
      mixed_registers(lowered, plan) <= most_mixed_registers) {
    plan.most_registers = register_limit;
  }
  if (lowered.looped || plan.order == 0) {
    return plan;
  }
  if (plan.is_lean() || words_of_a_thread(lowered, plan) > most_words_of_a_thread) {
    plan.shared_bytes = shared_bytes_a_block(architecture, fast);
  }
  // Under its own limit, the compiler gives up on a kernel that spills much, and keeps 32
  // registers.
  if (plan.most_registers == 0 && words_of_a_thread(lowered, plan) > 2 * most_words_of_a_thread) {
    plan.most_registers = 255;
  }
  return plan;
}

}  // namespace episweep
