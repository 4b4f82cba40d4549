// The numbers and indices that a kernel is handed when it is loaded. See kernels/tables.hpp.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "host/codegen/arrays/packing.hpp"

namespace episweep {

class KernelTables {
 public:
  explicit KernelTables(std::size_t team = 1) : team_(team) {}

  [[nodiscard]] std::size_t team() const { return team_; }

  /// Each returns the place of the first. Numbers begin a pack, and equal indices are kept once.
  std::size_t add_numbers(const std::vector<double>& numbers);
  std::size_t add_indices(const std::vector<int>& indices);

  /// An expression that has values[i] for each value of the variable.
  std::string varying(const Items& values, const std::string& variable = "i");

  /// The room that a large model needs beside its tables: see terms.hpp and lanes/workspace.hpp.
  std::size_t series_packs = 0;
  std::size_t exchange_cells = 0;
  std::size_t matrix_packs = 0;

  [[nodiscard]] bool empty() const { return numbers_.empty() && indices_.empty(); }

  /// The lengths of the kernel's arrays, which cannot be empty. Each begins a line of the cache.
  [[nodiscard]] std::size_t room_for_numbers() const { return (numbers_.size() / 16 + 1) * 16; }
  [[nodiscard]] std::size_t room_for_indices() const { return indices_.size() + 1; }

  /// As kernel::Tables lays them out; nothing if they are empty.
  [[nodiscard]] std::vector<std::byte> bytes() const;

 private:
  std::size_t team_;
  std::vector<double> numbers_;
  std::vector<int> indices_;
  std::map<std::vector<int>, std::size_t> known_indices_;
};

}  // namespace episweep
