// A run of consecutive rows, blocks or values.
#pragma once

#include <cstdint>

namespace episweep {

struct RowRange {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  [[nodiscard]] std::uint64_t end() const { return first + count; }
};

}  // namespace episweep
