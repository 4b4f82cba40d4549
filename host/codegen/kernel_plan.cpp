#include "host/codegen/kernel_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/factoring.hpp"
#include "host/model/derivative.hpp"
#include "host/model/positivity.hpp"
#include "host/model/rounding.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

/// Operations a step up to which unrolled code compiles in a few seconds.
constexpr std::size_t most_unrolled_operations = 3000;
constexpr std::size_t most_unrolled_states = 48;
constexpr std::size_t most_unrolled_matrix = 10;

/// Of a GPU thread's 255 registers, what the rest of the solver leaves for the series.
constexpr std::size_t series_registers = 200;

/// Work a step grows as the order's square and the step as rtol^(1/order), which puts the least
/// work near -ln(rtol)/2; the costs that every step has besides move it up by 3.
int order_for_tolerance(const Solver& solver) {
  const int order = static_cast<int>(std::lround(-std::log(solver.rtol) / 2)) + 3;
  return std::clamp(order, 6, solver.precision == Precision::float32 ? 9 : 20);
}

/// Unscaled terms of order 16 stay within float64's range for steps from 1e-17 to 1e6. Shorter ones
/// are of use only near a root's or a logarithm's singularity.
bool needs_scaling(const Sweep& sweep, const Recurrences& recurrences) {
  const Solver& solver = sweep.solver;
  const auto is_singular = [](const Series& series) {
    return series.rule >= Series::Rule::log && series.rule <= Series::Rule::power;
  };
  return solver.precision == Precision::float32 || !solver.adaptive() ||
         solver.order.value_or(order_for_tolerance(solver)) > 16 || solver.atol < 1e-100 ||
         sweep.span() < 0.01 || sweep.span() > 1e6 ||
         std::ranges::any_of(recurrences.series, is_singular);
}

/// Four evaluations of the rates, and seven operations a state to combine them.
std::size_t rk4_operations(const System& system) {
  ExpressionWriter counted(system.graph, Precision::float64);
  return 4 * counted.moving(system.rates).statements.size() + 7 * system.rates.size();
}

int order_in_registers(const Solver& solver, const Recurrences& recurrences) {
  const std::size_t an_order =
      std::max<std::size_t>(1, recurrences.kept_series()) * bytes_of(solver.precision) / 4;
  return static_cast<int>(series_registers / an_order) - 1;
}

}  // namespace

Equations::Equations(const Sweep& sweep) : system(build_system(sweep)) {
  doubt = doubt_of_positivity(system.graph, system.rates, system.nonnegative);
  system.rates = with_coefficients_first(system.graph, system.rates);
  const NodeIds watched = with_coefficients_first(system.graph, system.watched_nodes());
  if (sweep.solver.adaptive()) {
    rate_sizes = sizes_of_terms(system.graph, system.rates);
    NodeIds resolved = system.rates;
    resolved.insert(resolved.end(), watched.begin(), watched.end());
    shapes = shapes_in(system.graph, resolved);
  }
  if (sweep.solver.uses_jacobian()) {
    if (system.rates.size() > limits::stiff_states) {
      throw InputError(fmt::format(
          "rosenbrock and auto take {} states at most, integrals included; use msdtm or dopri5",
          limits::stiff_states));
    }
    slopes = jacobian(system.graph, system.rates, first_indices(system.rates.size()));
    std::ranges::copy(derivatives(system.graph, system.rates, system.graph.leaf(Op::time)),
                      std::back_inserter(slopes));
  }
  if (sweep.solver.uses_series()) {
    recurrences = derive_recurrences(system.graph, system.rates, watched);
    scaled = needs_scaling(sweep, recurrences);
    if (!scaled) {
      take_out_literals(system.graph, recurrences);
    }
  }
}

KernelPlan plan_kernel(const Solver& solver, const Equations& equations, Target target,
                       Haste haste) {
  const System& system = equations.system;
  KernelPlan plan{.target = target};
  plan.operations = rk4_operations(system);
  if (solver.uses_series()) {
    plan.order = solver.order.value_or(order_for_tolerance(solver));
    plan.least_order = plan.order;
    // With fixed steps the order decides the answer, so it must not depend on the back end.
    if (target == Target::cuda && solver.adaptive() && !solver.order) {
      // Any lower, and the extra steps cost more than local memory does, or reach the step limit.
      const int least = std::max(5, plan.order / 2 - 1);
      const int fitting = order_in_registers(solver, equations.recurrences);
      if (fitting >= least - 1) {
        plan.order = std::clamp(fitting, least, plan.order);
        plan.least_order = least;
      }
    }
    plan.operations = equations.recurrences.operations(system.graph, plan.order);
  }
  const auto order = static_cast<std::size_t>(std::max(plan.order, 4));
  const std::size_t searching = system.watches.size() * (12 * order + order * order / 2);
  std::size_t matrix = solver.uses_jacobian() ? system.rates.size() : 0;
  if (const auto& r0 = system.next_generation) {
    matrix = std::max({matrix, r0->infected, r0->unknown.size()});
  }
  plan.unrolled = haste == Haste::run_fast &&
                  plan.operations + searching <= most_unrolled_operations &&
                  matrix <= most_unrolled_matrix && system.rates.size() <= most_unrolled_states &&
                  system.outputs.size() + system.saved.size() <= 2 * most_unrolled_states;
  plan.interleaved = plan.unrolled && solver.method == Method::rk4 && plan.operations < 100 ? 2 : 1;
  return plan;
}

}  // namespace episweep
