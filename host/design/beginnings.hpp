// Which rows of a design share a beginning: those that differ only along its late axes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "host/design/design.hpp"
#include "host/support/range_set.hpp"

namespace episweep {

/// A bit for each of a design's axes. Any scenarios come first.
using AxisSet = std::uint32_t;

/// How many rows share each beginning.
std::uint64_t rows_a_beginning(const Design& design, AxisSet late);

/// Its rows are the beginnings. Each late axis has one value: the baseline's, so that the
/// baseline's own rows get the very bits that they would alone, or else the first.
Design design_of_beginnings(Design design, AxisSet late);

/// Numbers the beginnings as that design does.
class BeginningNumbers {
 public:
  BeginningNumbers(const Design& design, AxisSet late);

  [[nodiscard]] std::uint64_t of_row(std::uint64_t row) const;

  /// Calls visit(beginnings) for each run of rows that have consecutive ones, in order.
  template <class Visit>
  void for_each_run(RowRange rows, Visit visit) const {
    const std::uint64_t longest = late_.back().stride;
    for (std::uint64_t row = rows.first; row < rows.end();) {
      const std::uint64_t count = std::min(longest - row % longest, rows.end() - row);
      visit(RowRange{of_row(row), count});
      row += count;
    }
  }

  /// Adds those that some rows need.
  void add_needed(RowRange rows, RangeSet& needed) const;

 private:
  /// Late axes that follow each other count as one.
  struct Digit {
    std::uint64_t stride;
    std::uint64_t count;
  };

  std::vector<Digit> late_;  // the slowest first
};

}  // namespace episweep
