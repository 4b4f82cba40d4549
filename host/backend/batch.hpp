// The memory of one batch of rows, which is laid out alike on the host and on a GPU.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#include "host/accumulators/point_sums.hpp"
#include "host/backend/row_source.hpp"
#include "host/backend/runtime_settings.hpp"
#include "kernels/launch.hpp"

namespace episweep {

/// The offset of each part. kernel::Launch says what is in them.
struct BatchLayout {
  RowRange rows;
  std::uint64_t kept_rows = 0;
  std::size_t inputs = 0;
  std::size_t places = 0;
  std::size_t outputs = 0;
  std::size_t trajectories = 0;
  std::size_t pointwise = 0;
  std::size_t tangents = 0;
  std::size_t tangent_words = 0;  // of a row
  std::optional<std::size_t> endings;
  std::size_t status = 0;
  std::size_t bytes = 0;
};

struct Batch {
  BatchLayout layout;
  std::byte* memory = nullptr;
};

/// What the layouts of a problem's batches have in common.
class BatchFormat {
 public:
  /// Rows with tangents have room for so many segments.
  BatchFormat(const LoweredProblem& lowered, bool with_endings, std::size_t segments = 1);

  [[nodiscard]] std::size_t inputs() const { return inputs_; }

  [[nodiscard]] BatchLayout layout(const RowSource& source, RowRange rows) const;

  /// Enough for any batch of this many rows.
  [[nodiscard]] std::size_t most_bytes(const RowSource& source, std::uint64_t rows) const;

 private:
  [[nodiscard]] BatchLayout layout(RowRange rows, std::uint64_t kept_rows) const;

  std::size_t number_bytes_;
  std::size_t inputs_;
  std::size_t outputs_;
  std::size_t saved_values_;  // of a kept row
  std::size_t pointwise_values_;
  std::size_t tangent_words_ = 0;
  bool with_endings_;
  bool with_places_;
};

/// Calls visit(point, segment) for each point that has rows in a batch, which is at `memory`.
void for_each_segment(const SummaryPlan& plan, const BatchLayout& layout, std::uintptr_t memory,
                      const std::function<void(std::uint64_t, const kernel::Segment&)>& visit);

/// `memory` and `shared` are addresses where the kernel runs.
kernel::Launch launch_for(const RuntimeSettings& settings, const RowSource& source,
                          const BatchLayout& layout, std::uintptr_t memory,
                          const kernel::SharedData& shared,
                          kernel::SharedBeginnings beginnings = {});

}  // namespace episweep
