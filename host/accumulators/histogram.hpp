// Counts of the sizes on one side of zero, in bins that the extent of those alone decides.
//
// A size's bin is its leading bits, so bins are never wider than 1/1024 of their values. Where the
// values lie closer together than four doublings, the bins are halved until there are at least
// 2,048 across them. Bins only ever merge in pairs, so the counts come out the same in any order.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "host/accumulators/words.hpp"
#include "host/support/unset_vector.hpp"
#include "kernels/statistics/summing.hpp"

namespace episweep {

/// The bits that the widest bins leave out.
constexpr unsigned widest_bin_bits = 42;

/// Bins that are no wider than any larger extent will need, with room to spare on both sides.
kernel::BinWindow window_around(const kernel::SideExtent& extent, unsigned least_shift = 0);

class Histogram {
 public:
  /// Makes room for sizes within an extent, which must hold all those so far.
  void cover(const kernel::SideExtent& extent, unsigned least_shift = 0);

  /// Notes sizes for which there is room. They count once it is handed back.
  struct Counter {
    void operator()(std::uint64_t size) {
      *next++ = static_cast<std::uint32_t>((size >> shift) - first);
    }

    std::uint32_t* next;
    std::uint64_t first;
    unsigned shift;
  };

  void expect(std::size_t sizes) const;
  [[nodiscard]] Counter counter(std::size_t most_sizes);
  void take_back(const Counter& counter) {
    waiting_ = static_cast<std::size_t>(counter.next - queue_.data());
  }

  /// Adds to the bin that holds a size, for which there must be room.
  void add(std::uint64_t size, std::uint64_t count);

  [[nodiscard]] unsigned shift() const { return shift_; }

  /// Calls visit(least size, count) for each bin that is not empty, in rising order.
  template <class Visit>
  void for_each_bin(Visit visit) const {
    empty_queue();
    auto carried = carries_.begin();
    for (std::size_t i = 0; i < counts_.size(); ++i) {
      std::uint64_t count = counts_[i];
      if (carried != carries_.end() && carried->first == first_ + i) {
        count += carried++->second << count_bits;
      }
      if (count > 0) {
        visit((first_ + i) << shift_, count);
      }
    }
  }

  void write(WordWriter& out) const;
  void read(WordReader& in, const kernel::SideExtent& extent);

 private:
  static constexpr unsigned count_bits = 16;

  void empty_queue() const;

  unsigned shift_ = 0;
  std::uint64_t first_ = 0;
  mutable std::vector<std::uint16_t> counts_;               // their low bits
  mutable std::map<std::uint64_t, std::uint64_t> carries_;  // and their high bits, by the bin

  /// The histograms of a curve outgrow any cache. So bins wait here until there are enough of them
  /// to be worth fetching all the counts.
  UnsetVector<std::uint32_t> queue_;
  mutable std::size_t waiting_ = 0;
};

}  // namespace episweep
