// Rolls the lines of a large model's functions into loops.
//
// The graph has a node for every group, so that all that is proved or derived of it holds for any
// model. Lines that differ only in their numbers are found again here, and become one loop that
// computes those numbers or looks them up. So the code does not grow with the number of groups.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "host/codegen/line_pattern.hpp"
#include "host/codegen/long_sums.hpp"
#include "host/codegen/tables.hpp"

namespace episweep {

/// The arrays that a function computes and then reads, each from some place on. The first line that
/// names such a place sets it.
using Computed = std::map<std::string, std::size_t, std::less<>>;

class LoopWriter {
 public:
  explicit LoopWriter(KernelTables& tables) : tables_(tables) {}

  /// A line that stands for the sum until `reordered` writes it.
  std::string defer(LongSum sum);

  /// Loops over like lines that follow each other. A block in braces counts as one line.
  Names in_order(const Names& lines);

  /// First brings like lines together, as far as what they compute and read allows. It declares the
  /// array `v`, in which any function may keep values.
  Names reordered(const Names& lines, Computed computed);

 private:
  [[nodiscard]] const LongSum* deferred(const std::string& line) const;
  std::string loop(std::span<const LinePattern> lines, std::size_t period);

  KernelTables& tables_;
  std::vector<LongSum> sums_;
};

}  // namespace episweep
