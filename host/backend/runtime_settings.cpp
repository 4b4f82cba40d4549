#include "host/backend/runtime_settings.hpp"

#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

namespace episweep {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A step's error is near the tolerance, and several steps' errors can add up.
constexpr double negative_slack = 10;

void append(std::vector<std::byte>& buffer, double value, Precision precision) {
  const auto single = static_cast<float>(value);
  const auto bytes = precision == Precision::float32 ? std::as_bytes(std::span(&single, 1))
                                                     : std::as_bytes(std::span(&value, 1));
  buffer.insert(buffer.end(), bytes.begin(), bytes.end());
}

}  // namespace

RuntimeSettings runtime_settings(const LoweredProblem& lowered, const Solver& solver,
                                 std::optional<double> other_span) {
  const Problem& problem = lowered.problem;
  const System& system = lowered.system;
  const double span = system.needs_solving() ? other_span.value_or(problem.span()) : 0;
  const double step = solver.step.value_or(0);
  const double steps =
      solver.step ? fixed_step_count(span, step) : static_cast<double>(solver.max_steps);
  const double usual_max_step = system.depends_on_time() ? span * default_max_step_share : infinity;
  return {.start = problem.start,
          .span = span,
          .rtol = solver.rtol,
          .atol = solver.atol,
          .max_step = solver.max_step.value_or(usual_max_step),
          .step = step,
          .last_step = span - (steps - 1) * step,
          .slack = negative_slack,
          .fork_from = problem.fork.value_or(Fork{}).from,
          .fork_by = problem.fork.value_or(Fork{}).by,
          .steps = static_cast<int>(steps),
          .saves = static_cast<int>(problem.times.size()),
          .most_stops = static_cast<int>(solver.max_steps),
          .relative = solver.relative ? 1 : 0};
}

SharedBuffers::SharedBuffers(const LoweredProblem& lowered) {
  const Problem& problem = lowered.problem;
  const Precision precision = problem.solver.precision;
  for (const double time : problem.times) {
    append(save_times, time - problem.start, precision);
  }
  append(save_times, infinity, precision);
  for (const Switch& one : lowered.system.switching.switches()) {
    if (one.kind == Switch::Kind::table) {
      for (const double time : problem.model->tables()[one.table].times) {
        append(tables, time - problem.start, precision);
      }
      for (const double value : problem.model->tables()[one.table].values) {
        append(tables, value, precision);
      }
    }
  }
  // The first time is the start, where nothing is observed.
  for (std::size_t time = 0; problem.observations != nullptr && time < problem.times.size();
       ++time) {
    for (const NumberColumn& column : problem.observations->columns) {
      append(observations, time == 0 ? std::nan("") : column.values[time - 1], precision);
    }
  }
}

}  // namespace episweep
