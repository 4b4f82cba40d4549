#include "host/backend/batch.hpp"

#include <cstddef>
#include <cstdint>

namespace episweep {
namespace {

template <class Pointee>
Pointee* address(std::uintptr_t value) {
  return reinterpret_cast<Pointee*>(value);  // NOLINT(performance-no-int-to-ptr): may be a GPU's
}

}  // namespace

BatchFormat::BatchFormat(const LoweredProblem& lowered, bool with_endings)
    : number_bytes_(bytes_of(lowered.problem.solver.precision)),
      inputs_(lowered.system.inputs),
      outputs_(lowered.problem.outputs.size()),
      saved_values_(lowered.problem.trajectories.size() * lowered.problem.times.size()),
      pointwise_values_(lowered.system.saved.size() * lowered.problem.times.size() - saved_values_),
      with_endings_(with_endings) {}

BatchLayout BatchFormat::layout(RowRange rows, std::uint64_t kept_rows) const {
  const auto aligned = [](std::size_t offset) { return (offset + 255) / 256 * 256; };
  BatchLayout parts{.rows = rows, .kept_rows = kept_rows};
  parts.outputs = aligned(inputs_ * rows.count * sizeof(double));
  parts.trajectories = aligned(parts.outputs + outputs_ * rows.count * number_bytes_);
  parts.pointwise = aligned(parts.trajectories + saved_values_ * kept_rows * number_bytes_);
  parts.status = aligned(parts.pointwise + pointwise_values_ * kept_rows * number_bytes_);
  if (with_endings_) {
    parts.endings = parts.status;
    parts.status = aligned(parts.status + 2 * rows.count * number_bytes_);
  }
  parts.bytes = parts.status + 2 * rows.count;
  return parts;
}

BatchLayout BatchFormat::layout(const RowSource& source, RowRange rows) const {
  return layout(rows, source.kept_before(rows.end()) - source.kept_before(rows.first));
}

std::size_t BatchFormat::most_bytes(const RowSource& source, std::uint64_t rows) const {
  // No stretch of rows keeps more than the one that starts with a first sample.
  return layout(source, {0, rows}).bytes;
}

kernel::Launch launch_for(const RuntimeSettings& settings, const RowSource& source,
                          const BatchLayout& layout, std::uintptr_t memory,
                          const kernel::SharedData& shared) {
  const auto& s = settings;
  const auto single = [](double value) { return static_cast<float>(value); };
  return {.float64 = s,
          .float32 = {single(s.start), single(s.span), single(s.rtol), single(s.atol),
                      single(s.max_step), single(s.step), single(s.last_step), single(s.slack),
                      s.steps, s.saves, s.most_stops, s.relative},
          .shared = shared,
          .inputs = address<double>(memory + layout.inputs),
          .outputs = address<void>(memory + layout.outputs),
          .trajectories = address<void>(memory + layout.trajectories),
          .pointwise = address<void>(memory + layout.pointwise),
          .status = address<kernel::U8>(memory + layout.status),
          .endings = layout.endings ? address<void>(memory + *layout.endings) : nullptr,
          .first_sample = layout.rows.first % source.samples,
          .samples = source.samples,
          .keep = source.keep,
          .rows = static_cast<kernel::U32>(layout.rows.count),
          .kept_rows = static_cast<kernel::U32>(layout.kept_rows)};
}

}  // namespace episweep
