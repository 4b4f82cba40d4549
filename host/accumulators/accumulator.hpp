// All that is known of one quantity's values so far. It comes out the same in any order.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "host/accumulators/histogram.hpp"

namespace episweep {

class Accumulator {
 public:
  /// The chunk's values are next to each other, and have this extent.
  void add(const kernel::Segment& segment, const kernel::Chunk<double>& chunk,
           const kernel::Extent& extent);

  /// Begins to fetch the memory that a chunk is likely to need.
  void expect(std::size_t values) const { sides_[0].expect(values); }
  void add(const Accumulator& other);

  /// What a GPU has added up. Returns false if its bins do not hold all its values.
  [[nodiscard]] bool add(const kernel::Totals& totals, const kernel::QuantityWindows& windows,
                         std::span<const kernel::U32> bins);

  [[nodiscard]] const kernel::Extent& extent() const { return totals_.extent; }

  /// NaN if there are no values, as are the other statistics.
  [[nodiscard]] double mean() const;
  [[nodiscard]] double least() const;
  [[nodiscard]] double most() const;

  /// The first sample that ended well without a finite value; NaN if there is none.
  [[nodiscard]] double first_missing() const;

  /// As a Summary has them, where so many samples could have had a value.
  [[nodiscard]] std::vector<double> statistics(std::uint64_t samples) const;

  void write(WordWriter& out) const;
  void read(WordReader& in);

 private:
  void make_room(const kernel::Extent& more, std::array<unsigned, 2> least_shifts);
  void add_totals(const kernel::Totals& other);
  void carry();

  kernel::Totals totals_{};
  std::array<Histogram, 2> sides_;
  std::uint16_t chunks_ = 0;  // since the last carry
};

}  // namespace episweep
