// Rows that share beginnings are solved in rounds: as many beginnings as there is room for, and
// then the blocks that need only those.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "host/design/beginnings.hpp"
#include "host/engine/partition.hpp"

namespace episweep {

class Round {
 public:
  Round(Partition its_rows, const RangeSet& needed);

  [[nodiscard]] std::uint64_t records() const { return firsts_.back(); }

  /// Writes the places of the records of some consecutive beginnings. Returns the end of those.
  std::uint32_t* place(RowRange some, std::uint32_t* places) const;

  Partition rows;
  std::vector<RowRange> beginnings;

 private:
  std::vector<std::uint64_t> firsts_{0};  // the place of each run's first record, and their count
};

/// The partition and the numbers must outlive it.
class Rounds {
 public:
  /// `room` is for the records of a round, which has at least one block.
  Rounds(const Partition& partition, const BeginningNumbers& numbers, std::uint64_t room)
      : block_rows_(partition.block_rows), queue_(partition), numbers_(numbers), room_(room) {}

  std::optional<Round> next();

 private:
  void sort_more_blocks();

  std::uint64_t block_rows_;
  BlockQueue queue_;
  const BeginningNumbers& numbers_;
  std::uint64_t room_;
  struct Block {
    std::uint64_t beginning;  // of its first row
    RowRange rows;
  };
  std::vector<Block> blocks_;  // in falling order of those
};

}  // namespace episweep
