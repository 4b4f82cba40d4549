// Some rows of a source, in the blocks that workers take.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <vector>

#include "host/support/row_range.hpp"

namespace episweep {

struct Partition {
  std::uint64_t block_rows = 1;
  std::vector<RowRange> ranges;  // each is cut into blocks from its own start

  [[nodiscard]] std::uint64_t blocks() const {
    std::uint64_t count = 0;
    for (const RowRange range : ranges) {
      count += (range.count + block_rows - 1) / block_rows;
    }
    return count;
  }
};

/// Hands out a partition's blocks, in order, to any thread. The partition must outlive it.
class BlockQueue {
 public:
  explicit BlockQueue(const Partition& partition) : partition_(partition) {}

  /// The rows of up to `most` consecutive blocks; none once all are taken.
  RowRange take(std::uint64_t most) {
    const std::scoped_lock lock(mutex_);
    while (left_.count == 0 && next_range_ < partition_.ranges.size()) {
      left_ = partition_.ranges[next_range_++];
    }
    const RowRange taken{left_.first, std::min(left_.count, most * partition_.block_rows)};
    left_ = {taken.end(), left_.count - taken.count};
    return taken;
  }

 private:
  const Partition& partition_;
  std::mutex mutex_;
  std::size_t next_range_ = 0;
  RowRange left_;
};

}  // namespace episweep
