// A set of numbers that mostly come in runs, such as the rows that are done.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "host/support/row_range.hpp"

namespace episweep {

class RangeSet {
 public:
  void add(RowRange range);

  [[nodiscard]] std::uint64_t count() const { return count_; }

  /// In rising order, each as long as it can be.
  [[nodiscard]] std::vector<RowRange> runs() const;

  /// The runs of `range` that are not in the set.
  [[nodiscard]] std::vector<RowRange> gaps_in(RowRange range) const;

 private:
  std::map<std::uint64_t, std::uint64_t> ends_;  // of each run, by its first number
  std::uint64_t count_ = 0;
};

}  // namespace episweep
