#include "host/backend/job.hpp"

#include <cmath>
#include <cstdint>
#include <limits>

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
  const auto bytes = std::as_bytes(std::span(times));
  return {bytes.begin(), bytes.end()};
}

template <class Pointee>
Pointee* address(std::uintptr_t value) {
  return reinterpret_cast<Pointee*>(value);  // NOLINT(performance-no-int-to-ptr): may be a GPU's
}

}  // namespace

Job::Job(const Sweep& sweep, const Solver& solver, const System& system)
    : save_times_(solver.precision == Precision::float32 ? clock_times<float>(sweep, system)
                                                         : clock_times<double>(sweep, system)),
      number_bytes_(bytes_of(solver.precision)),
      inputs_(sweep.inputs().size()),
      outputs_(sweep.outputs.size()),
      trajectories_(sweep.trajectories.size()),
      samples_(sweep.samples()),
      keep_(sweep.kept_samples()) {
  const double span = system.needs_solving() ? sweep.span() : 0;
  const double step = solver.step.value_or(0);
  const double steps =
      solver.step ? fixed_step_count(span, step) : static_cast<double>(solver.max_steps);
  const double usual_max_step = system.depends_on_time() ? span * default_max_step_share : infinity;
  settings_ = {.start = sweep.start,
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

void Job::allow_negative() { settings_.slack = infinity; }

BatchLayout Job::layout(RowRange rows, std::uint64_t kept_rows) const {
  const auto aligned = [](std::size_t offset) { return (offset + 255) / 256 * 256; };
  const auto saves = static_cast<std::size_t>(settings_.saves);
  BatchLayout parts{.rows = rows, .kept_rows = kept_rows};
  parts.outputs = aligned(inputs_ * rows.count * sizeof(double));
  parts.trajectories = aligned(parts.outputs + outputs_ * rows.count * number_bytes_);
  parts.status = aligned(parts.trajectories + trajectories_ * kept_rows * saves * number_bytes_);
  parts.bytes = parts.status + 2 * rows.count;
  return parts;
}

BatchLayout Job::layout(RowRange rows) const {
  return layout(rows, kernel::kept_before(rows.end(), samples_, keep_) -
                          kernel::kept_before(rows.first, samples_, keep_));
}

std::size_t Job::most_bytes(std::uint64_t rows) const { return layout({0, rows}, rows).bytes; }

kernel::Launch Job::launch(const BatchLayout& layout, std::uintptr_t memory,
                           std::uintptr_t save_times) const {
  const auto& s = settings_;
  const auto single = [](double value) { return static_cast<float>(value); };
  return {.float64 = s,
          .float32 = {single(s.start), single(s.span), single(s.rtol), single(s.atol),
                      single(s.max_step), single(s.step), single(s.last_step), single(s.slack),
                      s.steps, s.saves, s.most_stops, s.relative},
          .save_times = address<void>(save_times),
          .inputs = address<double>(memory + layout.inputs),
          .outputs = address<void>(memory + layout.outputs),
          .trajectories = address<void>(memory + layout.trajectories),
          .status = address<kernel::U8>(memory + layout.status),
          .endings = nullptr,
          .first_sample = layout.rows.first % samples_,
          .samples = samples_,
          .keep = keep_,
          .rows = static_cast<kernel::U32>(layout.rows.count),
          .kept_rows = static_cast<kernel::U32>(layout.kept_rows)};
}

}  // namespace episweep
