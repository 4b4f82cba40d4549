// The accumulators of one point of a sweep, and which of its samples they hold.
#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "host/accumulators/accumulator.hpp"
#include "host/accumulators/saltelli_sums.hpp"
#include "host/support/range_set.hpp"

namespace episweep {

/// What is added up at each point.
struct SummaryPlan {
  std::uint64_t samples = 1;
  std::uint64_t keep = 1;  // the first, which have trajectories
  kernel::U32 chunk_rows = 1;
  kernel::U32 outputs = 0;
  kernel::U32 indexed_outputs = 0;  // the first, which have Saltelli sums
  kernel::U32 trajectories = 0;
  kernel::U32 times = 0;
  kernel::SaltelliShape saltelli{};
  bool is_float32 = false;
  bool has_methods = false;

  [[nodiscard]] kernel::U32 quantities() const { return outputs + trajectories * times; }
};

/// Any number of threads may add to it at once, while none reads it.
class PointSums {
 public:
  explicit PointSums(const SummaryPlan& plan);

  /// These return whether all the point's samples are now in, which is so for one caller alone. The
  /// segment is in the host's memory, and begins with a chunk.
  bool add(const kernel::Segment& segment);
  bool add(const PointSums& other);

  void write(WordWriter& out) const;
  void read(WordReader& in);

  std::vector<Accumulator> quantities;
  std::vector<SaltelliSums> saltelli;
  kernel::Endings endings{};
  RangeSet samples;

 private:
  template <class Number>
  void add_values(const kernel::Segment& segment);
  /// The quantities that are fetched and locked with one.
  [[nodiscard]] RowRange tile_at(std::size_t quantity) const;
  void add_chunk(const kernel::Segment& segment, std::size_t quantity,
                 const kernel::Chunk<double>& chunk);
  bool add_endings(const kernel::Endings& more, const std::vector<RowRange>& of);

  std::uint64_t all_samples_;
  std::size_t outputs_;
  std::size_t times_;
  bool is_float32_;
  std::vector<std::mutex>
      locks_;  // by each tile's first quantity, and last of the endings and the samples
};

}  // namespace episweep
