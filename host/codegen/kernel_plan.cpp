#include "host/codegen/kernel_plan.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "host/support/limits.hpp"

namespace episweep {
namespace {

/// Of a GPU thread's 255 registers, about what the series can have. The rest of the solver may
/// then spill, but the extra steps of an order without spills can double the arithmetic.
constexpr std::size_t series_registers = 200;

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

int order_in_registers(const Solver& solver, const Recurrences& recurrences) {
  const std::size_t an_order =
      std::max<std::size_t>(1, recurrences.kept_series()) * bytes_of(solver.precision) / 4;
  return static_cast<int>(series_registers / an_order) - 1;
}

/// Left to itself, the compiler takes all 255 registers for one mixed kernel, and spills to get
/// under 168 or 128 in another. With this limit it does neither, if the series need no more than
/// these.
constexpr int register_limit = 200;
constexpr std::size_t most_mixed_registers = 180;

std::size_t mixed_registers(const LoweredProblem& lowered) {
  return lowered.recurrences.kept_series() * static_cast<std::size_t>(lowered.mixed_order + 1) +
         lowered.recurrences.rates.size() * static_cast<std::size_t>(lowered.wide_order);
}

/// Of a step in mixed precision: the low terms, and the conversions to float32 and back.
std::size_t wide_operations(const LoweredProblem& lowered) {
  const Recurrences& recurrences = lowered.recurrences;
  return recurrences.operations(lowered.system.graph, lowered.wide_order) +
         recurrences.kept_series() * static_cast<std::size_t>(lowered.wide_order) +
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
bool mixing_pays(const LoweredProblem& lowered, const Costs& costs) {
  const Recurrences& recurrences = lowered.recurrences;
  const auto count = [&](int order) {
    return static_cast<double>(recurrences.operations(lowered.system.graph, order));
  };
  const int order = usual_order(lowered.problem.solver);
  const double narrow = count(lowered.mixed_order) - count(lowered.wide_order) + costs.mixing +
                        costs.mixing_a_state * static_cast<double>(recurrences.rates.size());
  const double lean = (static_cast<double>(wide_operations(lowered)) + narrow / costs.float64) *
                      order / lowered.mixed_order;
  const double careful = share_that_is_careful(lowered);
  return (1 - careful) * lean + careful * count(lowered.mixed_order) < count(order);
}

/// A team gives each state that is in no array a pack to itself.
std::size_t packs_of_states(const LoweredProblem& lowered, std::size_t team) {
  std::size_t packs = lowered.system.own_states;
  for (const Items& array : lowered.arrays) {
    packs -= array.size() > 2 ? array.size() - (array.size() + team - 1) / team : 0;
  }
  return packs;
}

/// The share of its lanes that would do work of their own. NSFD takes the states one after another,
/// and so has no work for a team.
double use_of_team(const LoweredProblem& lowered, std::size_t team) {
  if (!lowered.looped || lowered.arrays.empty() ||
      lowered.problem.solver.method->has(Method::Need::gain_and_loss)) {
    return 0;
  }
  return static_cast<double>(lowered.system.own_states) /
         static_cast<double>(team * packs_of_states(lowered, team));
}

constexpr double least_use_of_team = 0.55;

/// A larger team leaves each thread less to hold, so it may waste a few more of them.
std::size_t team_on_gpu(const LoweredProblem& lowered) {
  for (const double least : {0.75, least_use_of_team}) {
    for (std::size_t team = 32; team >= 4; team /= 2) {
      if (use_of_team(lowered, team) >= least) {
        return team;
      }
    }
  }
  return 1;
}

/// The code of a step grows with the arrays, and not with their lengths. A GPU's thread keeps its
/// series in registers if it has only a few packs.
void plan_unrolling(const LoweredProblem& lowered, KernelPlan& plan) {
  constexpr std::size_t most_series_of_a_group = 100;
  constexpr std::size_t most_series_of_a_thread = 24;
  const auto for_packs_of = [&](std::size_t team) {
    return std::max(lowered.recurrences.series.size(), lowered.system.rates.size()) *
           packs_of_states(lowered, team) / std::max<std::size_t>(1, lowered.system.own_states);
  };
  plan.unrolled =
      plan.optimised && (!lowered.looped || (plan.target == Target::cuda && plan.team > 1 &&
                                             for_packs_of(plan.team) <= most_series_of_a_thread));
  plan.unrolled_terms =
      plan.optimised && plan.team > 1 && for_packs_of(limits::states) <= most_series_of_a_group;
}

KernelPlan plan_kernel(const LoweredProblem& lowered, Target target, OptimizeFor goal,
                       const Costs& costs, std::size_t team) {
  const Solver& solver = lowered.problem.solver;
  const System& system = lowered.system;
  KernelPlan plan{.target = target, .team = team, .has_slow_float64 = costs.is_slow_in_float64};
  plan.operations = lowered.operations;
  if (solver.uses_series()) {
    plan.order = usual_order(solver);
    if (lowered.wide_order > 0 && (solver.mixed || mixing_pays(lowered, costs))) {
      plan.order = lowered.mixed_order;
      plan.wide_order = lowered.wide_order;
    }
    // With fixed steps the order decides the answer, so it must not depend on the back end.
    if (target == Target::cuda && solver.adaptive() && !solver.order && plan.wide_order == 0 &&
        team == 1) {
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
  plan_unrolling(lowered, plan);
  // Without mixed precision, a lean step gains a CPU too little to be worth compiling. It spares a
  // GPU's registers, but makes its careful steps slower, so those must be few.
  const bool spares_registers = target == Target::cuda && plan.unrolled && solver.adaptive() &&
                                plan.order >= 4 && share_that_is_careful(lowered) < 0.25;
  plan.lean = plan.wide_order > 0 || spares_registers;
  plan.interleaved =
      plan.unrolled && !lowered.looped && solver.method->strides && plan.operations < 100 ? 2 : 1;
  return plan;
}

}  // namespace

KernelPlan plan_for_cpu(const LoweredProblem& lowered, OptimizeFor goal, std::size_t vector_bytes) {
  const std::size_t lanes = vector_bytes / bytes_of(lowered.problem.solver.precision);
  return plan_kernel(lowered, Target::cpu, goal,
                     lowered.problem.observations != nullptr ? fitting_costs : cpu_costs,
                     use_of_team(lowered, lanes) >= least_use_of_team ? lanes : 1);
}

/// By the table of arithmetic throughput in the CUDA programming guide, only these have float64 at
/// half the rate of float32. The others have it at 1/32 or 1/64.
KernelPlan plan_for_gpu(const LoweredProblem& lowered, int architecture) {
  const bool fast = architecture % 10 == 0 && architecture >= 60 && architecture <= 100;
  KernelPlan plan = plan_kernel(lowered, Target::cuda, OptimizeFor::speed,
                                fast ? fast_gpu_costs : slow_gpu_costs, team_on_gpu(lowered));
  if (plan.unrolled && plan.wide_order > 0 && mixed_registers(lowered) <= most_mixed_registers) {
    plan.most_registers = register_limit;
  }
  return plan;
}

}  // namespace episweep
