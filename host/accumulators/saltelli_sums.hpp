// One output's sums for Sobol indices, as kernels/statistics/saltelli.hpp lays them out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "host/accumulators/limbs.hpp"
#include "host/accumulators/words.hpp"
#include "kernels/statistics/saltelli.hpp"

namespace episweep {

/// How many buckets a bootstrap deals its groups into, where each has so many terms.
std::size_t bucket_count(std::uint64_t groups, std::size_t terms);

/// The terms of a bucket once they are centred: its count, the sum and the squares of A and B, and
/// a numerator for each index.
inline std::size_t centred_terms(const kernel::SaltelliShape& shape) {
  return 2 + shape.products();
}

class SaltelliSums {
 public:
  explicit SaltelliSums(kernel::SaltelliShape shape)
      : shape_(shape), words_(shape.buckets * shape.bucket_words()) {}

  /// The chunk holds whole groups, and has this extent.
  void add(const kernel::Segment& segment, const kernel::Chunk<double>& chunk,
           const kernel::Extent& extent);

  void add(int level, Limbs words);
  void add(const SaltelliSums& other) { add(other.level_, other.words_); }

  /// As [bucket][term], of the values less `mean` and as shares of `range`.
  [[nodiscard]] std::vector<double> centred(double mean, double range) const;

  void write(WordWriter& out) const;
  void read(WordReader& in);

 private:
  void raise_level(int level);

  kernel::SaltelliShape shape_;
  int level_ = kernel::level_of({});
  std::vector<kernel::U64> words_;
};

}  // namespace episweep
