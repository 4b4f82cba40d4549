// The numbers and indices that a kernel is handed when it is loaded. See kernels/tables.hpp.
#pragma once

#include <cstddef>
#include <vector>

namespace episweep {

struct KernelTables {
  std::vector<double> numbers;
  std::vector<int> indices;

  [[nodiscard]] bool empty() const { return numbers.empty() && indices.empty(); }

  /// The lengths of the kernel's arrays, which cannot be empty.
  [[nodiscard]] std::size_t room_for_numbers() const { return numbers.size() + 1; }
  [[nodiscard]] std::size_t room_for_indices() const { return indices.size() + 1; }

  /// As kernel::Tables lays them out; nothing if they are empty.
  [[nodiscard]] std::vector<std::byte> bytes() const;
};

}  // namespace episweep
