// Many long sums at once, as the product of a dense or a sparse matrix with a vector.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "host/codegen/arrays/loop.hpp"

namespace episweep {

/// With this many terms a sum is long, and with so many entries of a matrix.
constexpr std::size_t long_sum_terms = 6;
constexpr std::size_t long_sum_entries = 2;

/// Of the items that one sum adds up.
using Weights = std::map<std::size_t, double>;

/// It adds its numbers to the tables once, however often it is printed.
class MatrixProduct {
 public:
  MatrixProduct(const std::vector<Weights>& rows, const Packing& sources, KernelTables& tables);

  /// Sets the packs from `out` on. `how` is a kernel::Weighing, and `start` is zero unless that is
  /// `sizes`. `twin` is that of a kernel::Stage, which a total does not take.
  void print(Loop& loop, const Space& space, std::string_view how, const std::string& start,
             const std::string& out, std::string_view twin = "0") const;

  [[nodiscard]] bool is_total() const { return !totalled_.empty(); }

 private:
  void plan_total(const Weights& row, KernelTables& tables);
  void plan_product(const std::vector<Weights>& rows, const Packing& sources, KernelTables& tables);

  std::size_t team_;
  std::size_t first_ = 0;  // of the packs that it reads
  std::size_t last_ = 0;
  Items totalled_;  // the packs, if it is one sum
  std::string function_;
  std::string sizes_;
  std::size_t numbers_ = 0;
  std::size_t indices_ = 0;
};

}  // namespace episweep
