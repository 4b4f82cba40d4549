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

BatchFormat::BatchFormat(const LoweredProblem& lowered, bool with_endings, std::size_t segments)
    : number_bytes_(bytes_of(lowered.problem.solver.precision)),
      inputs_(lowered.system.inputs),
      outputs_(lowered.problem.outputs.size()),
      saved_values_(lowered.problem.trajectories.size() * lowered.problem.times.size()),
      pointwise_values_(lowered.system.saved.size() * lowered.problem.times.size() - saved_values_),
      with_endings_(with_endings),
      with_places_(lowered.problem.fork.has_value()) {
  if (const auto& tangents = lowered.system.tangents) {
    tangent_words_ = tangents->readings.size() + segments * tangents->record();
  }
}

BatchLayout BatchFormat::layout(RowRange rows, std::uint64_t kept_rows) const {
  const auto aligned = [](std::size_t offset) { return (offset + 255) / 256 * 256; };
  BatchLayout parts{.rows = rows, .kept_rows = kept_rows};
  parts.places = aligned(inputs_ * rows.count * sizeof(double));
  parts.outputs = aligned(parts.places + (with_places_ ? rows.count * sizeof(kernel::U32) : 0));
  parts.trajectories = aligned(parts.outputs + outputs_ * rows.count * number_bytes_);
  parts.pointwise = aligned(parts.trajectories + saved_values_ * kept_rows * number_bytes_);
  parts.tangents = aligned(parts.pointwise + pointwise_values_ * kept_rows * number_bytes_);
  parts.tangent_words = tangent_words_;
  parts.status = aligned(parts.tangents + tangent_words_ * rows.count * sizeof(double));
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

void for_each_segment(const SummaryPlan& plan, const BatchLayout& layout, std::uintptr_t memory,
                      const std::function<void(std::uint64_t, const kernel::Segment&)>& visit) {
  const std::size_t width = plan.is_float32 ? sizeof(float) : sizeof(double);
  const auto narrowed = [](std::uint64_t count) { return static_cast<kernel::U32>(count); };
  std::uint64_t kept_before = 0;
  for (std::uint64_t before = 0; before < layout.rows.count;) {
    const std::uint64_t sample = (layout.rows.first + before) % plan.samples;
    const std::uint64_t rows = std::min(plan.samples - sample, layout.rows.count - before);
    const std::uint64_t kept = std::min(plan.keep - std::min(plan.keep, sample), rows);
    const std::uintptr_t status = memory + layout.status + before;
    visit((layout.rows.first + before) / plan.samples,
          {address<void>(memory + layout.outputs + before * width),
           address<void>(memory + layout.trajectories + kept_before * plan.times * width),
           address<kernel::U8>(status),
           plan.has_methods ? address<kernel::U8>(status + layout.rows.count) : nullptr, sample,
           narrowed(rows), narrowed(kept), narrowed(layout.rows.count), narrowed(layout.kept_rows),
           plan.outputs, plan.times, plan.chunk_rows});
    before += rows;
    kept_before += kept;
  }
}

kernel::Launch launch_for(const RuntimeSettings& settings, const RowSource& source,
                          const BatchLayout& layout, std::uintptr_t memory,
                          const kernel::SharedData& shared, kernel::SharedBeginnings beginnings) {
  beginnings.places = address<kernel::U32>(memory + layout.places);
  const auto& s = settings;
  const auto single = [](double value) { return static_cast<float>(value); };
  return {.float64 = s,
          .float32 = {single(s.start), single(s.span), single(s.rtol), single(s.atol),
                      single(s.max_step), single(s.step), single(s.last_step), single(s.slack),
                      single(s.fork_from), single(s.fork_by), s.steps, s.saves, s.most_stops,
                      s.relative},
          .shared = shared,
          .beginnings = beginnings,
          .inputs = address<double>(memory + layout.inputs),
          .outputs = address<void>(memory + layout.outputs),
          .trajectories = address<void>(memory + layout.trajectories),
          .pointwise = address<void>(memory + layout.pointwise),
          .tangents = address<double>(memory + layout.tangents),
          .status = address<kernel::U8>(memory + layout.status),
          .endings = layout.endings ? address<void>(memory + *layout.endings) : nullptr,
          .first_sample = layout.rows.first % source.samples,
          .samples = source.samples,
          .keep = source.keep,
          .rows = static_cast<kernel::U32>(layout.rows.count),
          .kept_rows = static_cast<kernel::U32>(layout.kept_rows),
          .tangent_words = static_cast<kernel::U32>(layout.tangent_words)};
}

}  // namespace episweep
