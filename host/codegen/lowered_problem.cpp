#include "host/codegen/lowered_problem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <utility>

#include "host/codegen/arrays/scalar_steps.hpp"
#include "host/codegen/arrays/state_arrays.hpp"
#include "host/codegen/factoring.hpp"
#include "host/codegen/matrix_sums.hpp"
#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/enclosure.hpp"
#include "host/model/algebra/positivity.hpp"
#include "host/model/algebra/rounding.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

/// Unscaled terms of order 16 stay within float64's range for steps from 1e-17 to 1e6. Shorter ones
/// are of use only near a root's or a logarithm's singularity.
bool needs_scaling(const Problem& problem, const Recurrences& recurrences) {
  const Solver& solver = problem.solver;
  const auto is_singular = [](const Series& series) {
    return series.at_zero() != Function::AtZero::smooth;
  };
  return solver.precision == Precision::float32 || !solver.adaptive() || usual_order(solver) > 16 ||
         solver.atol < 1e-100 || problem.span() < 0.01 || problem.span() > 1e6 ||
         std::ranges::any_of(recurrences.series, is_singular);
}

/// Up to these sizes, unrolled code compiles in a few seconds.
constexpr std::size_t most_unrolled_operations = 3000;
constexpr std::size_t most_unrolled_with_groups = 900;  // beyond which loops are faster too
constexpr std::size_t most_unrolled_states = 48;
constexpr std::size_t most_unrolled_matrix = 10;

bool has_large_arrays(const System& system, const Solver& solver) {
  std::size_t matrix = solver.uses_jacobian() ? system.rates.size() : 0;
  if (const auto& r0 = system.next_generation) {
    matrix = std::max({matrix, r0->infected, r0->unknown.size()});
  }
  matrix = std::max(matrix, system.resting.states.size());
  // The baseline's problem has those further outputs, and must be compiled in the same way.
  const std::size_t results =
      system.outputs.size() + system.at_baseline.size() + system.saved.size();
  return matrix > most_unrolled_matrix || system.rates.size() > most_unrolled_states ||
         results > 2 * most_unrolled_states;
}

bool has_large_steps(const LoweredProblem& lowered) {
  const Solver& solver = lowered.problem.solver;
  const auto order =
      static_cast<std::size_t>(solver.uses_series() ? std::max(usual_order(solver), 4) : 4);
  const std::size_t searching = lowered.system.watches.size() * (12 * order + order * order / 2);
  return lowered.operations + searching >
         (lowered.has_groups() ? most_unrolled_with_groups : most_unrolled_operations);
}

std::size_t operations_in(const Graph& graph, const NodeIds& roots) {
  const auto is_fixed = [&](NodeId id) { return !graph.moves(id); };
  const auto counts = [](const auto& step) { return step.second.op != Op::negate; };
  return static_cast<std::size_t>(
      std::ranges::count_if(scalar_steps(graph, roots, is_fixed, nullptr, false), counts));
}

/// Four evaluations of the rates, and seven operations a state to combine them.
std::size_t rk4_operations(const System& system) {
  return 4 * operations_in(system.graph, system.rates) + 7 * system.rates.size();
}

void derive_jumps(LoweredProblem& lowered) {
  System& system = lowered.system;
  Graph& graph = system.graph;
  NodeIds rates = with_coefficients_first(graph, system.jump_rates());
  rates = lowered.looped ? with_matrices_apart(graph, rates) : rates;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    system.jumps[i].rate = rates[i];
  }
  const bool is_exact = lowered.problem.solver.adaptive();
  lowered.most_rate = lowered.zero;
  for (const NodeId bound :
       is_exact&& graph.uses(rates, Op::time) ? upper_bounds_in_window(graph, rates) : NodeIds{}) {
    lowered.most_rate = graph.add(lowered.most_rate, graph.make(Op::not_below_zero, bound));
  }
  rates.push_back(lowered.most_rate);
  // The draws of an event take about as much as those of a flow's count in a step.
  lowered.operations = operations_in(graph, rates) + 60 + system.jumps.size() * (is_exact ? 8 : 60);
}

void derive_step(LoweredProblem& lowered, const NodeIds& watched, const NodeIds& shaping) {
  System& system = lowered.system;
  const Solver& solver = lowered.problem.solver;
  if (lowered.looped) {
    system.rates = with_matrices_apart(system.graph, system.rates);
  }
  if (solver.is_random()) {
    derive_jumps(lowered);
    return;
  }
  if (!solver.uses_series()) {
    lowered.operations = rk4_operations(system);
    return;
  }
  lowered.recurrences = derive_recurrences(system.graph, system.rates, watched, shaping);
  lowered.scaled = needs_scaling(lowered.problem, lowered.recurrences);
  if (!lowered.scaled) {
    take_out_literals(system.graph, lowered.recurrences);
  }
  lowered.operations = lowered.recurrences.operations(system.graph, usual_order(solver));
}

/// Whether float32 holds every literal of the recurrences, with room to spare.
bool has_moderate_literals(const Graph& graph, const Recurrences& recurrences) {
  const auto is_moderate = [&](NodeId id) {
    const double size = std::abs(graph.constant_value(id).value_or(0));
    return size == 0 || (size > 1e-30 && size < 1e30);
  };
  const auto fits = [&](const LinearForm& form) {
    return is_moderate(form.constant) &&
           std::ranges::all_of(form.terms, is_moderate, &LinearForm::Term::coefficient);
  };
  // A threshold that is too small for float32 is also too small to matter in a lean step.
  const auto can_be_watched = [&](const LinearForm& form) {
    const double threshold = graph.constant_value(form.constant).value_or(0);
    return std::abs(threshold) < 1e30 &&
           std::ranges::all_of(form.terms, is_moderate, &LinearForm::Term::coefficient);
  };
  return std::ranges::all_of(recurrences.rates, fits) &&
         std::ranges::all_of(recurrences.watched, can_be_watched) &&
         std::ranges::all_of(recurrences.series, fits, &Series::form) &&
         std::ranges::all_of(recurrences.series, is_moderate, &Series::constant);
}

}  // namespace

/// Work a step grows as the order's square and the step as rtol^(1/order), which puts the least
/// work near -ln(rtol)/2; the costs that every step has besides move it up by 3.
int usual_order(const Solver& solver) {
  const int order = static_cast<int>(std::lround(-std::log(solver.rtol) / 2)) + 3;
  return solver.order.value_or(
      std::clamp(order, 6, solver.precision == Precision::float32 ? 9 : 20));
}

bool LoweredProblem::has_groups() const {
  std::size_t grouped = 0;
  for (const Items& array : arrays) {
    grouped += array.size() > 2 ? array.size() : 0;
  }
  return grouped > 0 && 4 * grouped >= 3 * system.own_states;
}

LoweredProblem::LoweredProblem(Problem given)
    : problem(std::move(given)),
      system(build_system(problem)),
      arrays(state_arrays(*problem.model)),
      zero(system.graph.constant(0)),
      one(system.graph.constant(1)) {
  may_dip = may_turn_negative(system.graph, system.rates, system.nonnegative);
  NodeIds shaping;
  if (problem.solver.adaptive() && !problem.solver.is_random()) {
    // They are found first, since taking a coefficient out of a power's base moves its centre.
    NodeIds resolved = system.rates;
    std::ranges::copy(system.watched_nodes(), std::back_inserter(resolved));
    shapes = shapes_in(system.graph, resolved);
    std::ranges::transform(shapes, std::back_inserter(shaping), &Shape::argument);
    shaping = with_coefficients_first(system.graph, shaping);
  }
  system.rates = with_coefficients_first(system.graph, system.rates);
  const NodeIds watched = with_coefficients_first(system.graph, system.watched_nodes());
  looped = has_large_arrays(system, problem.solver);
  derive_step(*this, watched, shaping);
  if (!looped && has_large_steps(*this)) {
    looped = true;
    derive_step(*this, watched, shaping);
  }
  if (problem.solver.adaptive()) {
    rate_sizes = sizes_of_terms(system.graph, system.rates);
  }
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    shapes[i].argument = shaping[i];
  }
  if (problem.solver.uses_jacobian()) {
    if (system.rates.size() > limits::stiff_states) {
      throw InputError(fmt::format(
          "rosenbrock and auto take {} states at most, integrals included; use msdtm or dopri5",
          limits::stiff_states));
    }
    slopes = jacobian(system.graph, system.rates, first_indices(system.rates.size()));
    std::ranges::copy(derivatives(system.graph, system.rates, system.graph.leaf(Op::time)),
                      std::back_inserter(slopes));
  }
  if (const NodeIds& rates = system.resting.rates; !rates.empty()) {
    resting_starts = system.resting.starts(system.graph);
    resting_slopes = sizes_of_terms(system.graph, rates);
    std::ranges::copy(jacobian(system.graph, rates, first_indices(rates.size())),
                      std::back_inserter(resting_slopes));
  }
  can_mix = problem.solver.can_mix() && problem.solver.mixed != false && system.needs_solving() &&
            !system.rates.empty() && has_moderate_literals(system.graph, recurrences);
}

}  // namespace episweep
