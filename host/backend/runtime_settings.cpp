#include "host/backend/runtime_settings.hpp"

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

namespace episweep {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A step's error is near the tolerance, and several steps' errors can add up.
constexpr double negative_slack = 10;

template <class Number>
std::vector<std::byte> clock_times(const Sweep& sweep, const System& system) {
  std::vector<Number> times;
  times.reserve(sweep.times.size() + 1);
  for (const double time : sweep.times) {
    times.push_back(static_cast<Number>(time - sweep.start));
  }
  times.push_back(std::numeric_limits<Number>::infinity());
  for (const Switch& one : system.switching.switches()) {
    if (one.kind == Switch::Kind::table) {
      const DataTable& table = sweep.model->tables()[one.table];
      for (const double time : table.times) {
        times.push_back(static_cast<Number>(time - sweep.start));
      }
      for (const double value : table.values) {
        times.push_back(static_cast<Number>(value));
      }
    }
  }
  if (sweep.form == Sweep::Form::likelihood) {
    // The first time is the start, where nothing is observed.
    times.insert(times.end(), sweep.fit->columns.size(), std::numeric_limits<Number>::quiet_NaN());
    for (std::size_t row = 0; row < sweep.fit->times.size(); ++row) {
      for (const NumberColumn& column : sweep.fit->columns) {
        times.push_back(static_cast<Number>(column.values[row]));
      }
    }
  }
  const auto bytes = std::as_bytes(std::span(times));
  return {bytes.begin(), bytes.end()};
}

}  // namespace

RuntimeSettings runtime_settings(const LoweredSweep& lowered, const Solver& solver,
                                 std::optional<double> other_span) {
  const Sweep& sweep = lowered.sweep;
  const System& system = lowered.system;
  const double span = system.needs_solving() ? other_span.value_or(sweep.span()) : 0;
  const double step = solver.step.value_or(0);
  const double steps =
      solver.step ? fixed_step_count(span, step) : static_cast<double>(solver.max_steps);
  const double usual_max_step = system.depends_on_time() ? span * default_max_step_share : infinity;
  return {.start = sweep.start,
          .span = span,
          .rtol = solver.rtol,
          .atol = solver.atol,
          .max_step = solver.max_step.value_or(usual_max_step),
          .step = step,
          .last_step = span - (steps - 1) * step,
          .slack = negative_slack,
          .steps = static_cast<int>(steps),
          .saves = static_cast<int>(sweep.times.size()),
          .most_stops = static_cast<int>(solver.max_steps),
          .relative = solver.relative ? 1 : 0};
}

std::vector<std::byte> time_tables(const LoweredSweep& lowered) {
  return lowered.sweep.solver.precision == Precision::float32
             ? clock_times<float>(lowered.sweep, lowered.system)
             : clock_times<double>(lowered.sweep, lowered.system);
}

}  // namespace episweep
