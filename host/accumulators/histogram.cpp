#include "host/accumulators/histogram.hpp"

#include <algorithm>
#include <utility>

namespace episweep {
namespace {

constexpr std::uint64_t most_fine_bins = 4096;

/// The line may be in another core's cache. Unasked, compilers for x86-64 fetch only a copy to
/// read.
void fetch_to_write(const void* address) {
#ifdef __x86_64__
  asm volatile("prefetchw (%0)" : : "r"(address));
#else
  __builtin_prefetch(address, 1);
#endif
}

unsigned shift_for(const kernel::SideExtent& extent, unsigned least) {
  unsigned shift = least;
  while (shift < widest_bin_bits &&
         (extent.high >> shift) - (extent.low() >> shift) >= most_fine_bins) {
    ++shift;
  }
  return shift;
}

}  // namespace

kernel::BinWindow window_around(const kernel::SideExtent& extent, unsigned least_shift) {
  if (extent.is_empty()) {
    return {};
  }
  const unsigned shift = shift_for(extent, least_shift);
  const std::uint64_t low = extent.low() >> shift;
  const std::uint64_t high = extent.high >> shift;
  const std::uint64_t spare = (high - low) / 4;
  const std::uint64_t first = low - std::min(low, spare);
  return {first, 0, static_cast<kernel::U32>(high + spare + 1 - first), shift};
}

void Histogram::cover(const kernel::SideExtent& extent, unsigned least_shift) {
  if (extent.is_empty()) {
    return;
  }
  const unsigned shift = shift_for(extent, std::max(least_shift, shift_));
  if (shift == shift_ && (extent.low() >> shift) >= first_ &&
      (extent.high >> shift) < first_ + counts_.size()) {
    return;
  }
  const kernel::BinWindow wanted = window_around(extent, shift);
  Histogram wider;
  wider.shift_ = wanted.shift;
  wider.first_ = wanted.first;
  wider.counts_.resize(wanted.count);
  for_each_bin([&](std::uint64_t size, std::uint64_t count) { wider.add(size, count); });
  *this = std::move(wider);
}

Histogram::Counter Histogram::counter(std::size_t most_sizes) {
  if (!counts_.empty() && waiting_ + most_sizes > queue_.size()) {
    empty_queue();
    queue_.resize(std::max({queue_.size(), most_sizes, counts_.size() / 4}));
  }
  return {queue_.data() + waiting_, first_, shift_};
}

void Histogram::expect(std::size_t sizes) const {
  constexpr std::size_t bins_a_line = 16;
  for (std::size_t i = waiting_; i < std::min(waiting_ + sizes, queue_.size()); i += bins_a_line) {
    fetch_to_write(&queue_[i]);
  }
}

void Histogram::empty_queue() const {
  constexpr std::size_t counts_a_line = 32;
  std::uint16_t* const counts = counts_.data();
  for (std::size_t i = 0; i < counts_.size() && waiting_ * counts_a_line > counts_.size();
       i += counts_a_line) {
    fetch_to_write(counts + i);
  }
  for (const std::uint32_t bin : std::span(queue_).first(std::exchange(waiting_, 0))) {
    if (++counts[bin] == 0) {
      ++carries_[first_ + bin];
    }
  }
}

void Histogram::add(std::uint64_t size, std::uint64_t count) {
  std::uint16_t& low_bits = counts_.at((size >> shift_) - first_);
  count += low_bits;
  low_bits = static_cast<std::uint16_t>(count);
  if ((count >> count_bits) > 0) {
    carries_[size >> shift_] += count >> count_bits;
  }
}

void Histogram::write(WordWriter& out) const {
  out.put(shift_);
  std::uint64_t next = 0;
  for_each_bin([&](std::uint64_t size, std::uint64_t count) {
    // A gap is told by its length, with a minus sign.
    if (const std::uint64_t gap = (size >> shift_) - std::exchange(next, (size >> shift_) + 1);
        gap > 0) {
      out.put(0 - gap);
    }
    out.put(count);
  });
  out.put(0);
}

void Histogram::read(WordReader& in, const kernel::SideExtent& extent) {
  if (!extent.is_empty() &&
      (extent.low() > extent.high || extent.high >= kernel::bits_of_infinity)) {
    throw WordReader::Malformed();
  }
  cover(extent, static_cast<unsigned>(in.get_up_to(widest_bin_bits)));
  std::uint64_t bin = 0;
  for (std::uint64_t word = in.get(); word != 0; word = in.get()) {
    if (word >= kernel::sign_bit) {
      bin -= word;
    } else if (bin - first_ < counts_.size()) {
      add(bin++ << shift_, word);
    } else {
      throw WordReader::Malformed();
    }
  }
}

}  // namespace episweep
