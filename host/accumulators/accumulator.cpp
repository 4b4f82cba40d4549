#include "host/accumulators/accumulator.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>

#include "host/accumulators/limbs.hpp"
#include "host/accumulators/positive_values.hpp"
#include "host/accumulators/summary.hpp"

namespace episweep {
namespace {

using kernel::with_bits;
using TotalWords = std::array<kernel::U64, sizeof(kernel::Totals) / sizeof(kernel::U64)>;

/// The sorted values, as far as their bins tell them.
class RankedBins {
 public:
  RankedBins(const kernel::Totals& totals, const std::array<Histogram, 2>& sides)
      : are_whole_(totals.has_fraction == 0) {
    add_side(sides[1], totals.extent.sides[1], -1);
    std::ranges::reverse(bins_);
    bins_.insert(bins_.end(), totals.extent.zeros > 0 ? 1 : 0, {0, 0, totals.extent.zeros});
    add_side(sides[0], totals.extent.sides[0], 1);
    std::uint64_t before = 0;
    for (Bin& bin : bins_) {
      bin.end = before += bin.count;
    }
  }

  /// Interpolated as NumPy and R do by default.
  [[nodiscard]] double quantile(double probability) const {
    const std::uint64_t last = bins_.back().end - 1;
    const double place = probability * static_cast<double>(last);
    const auto below = static_cast<std::uint64_t>(place);
    return std::lerp(at(below), at(std::min(below + 1, last)), place - static_cast<double>(below));
  }

 private:
  struct Bin {
    double low;
    double high;
    std::uint64_t count;
    std::uint64_t end = 0;  // the count with all those before
  };

  void add_side(const Histogram& side, const kernel::SideExtent& extent, double sign) {
    side.for_each_bin([&](std::uint64_t size, std::uint64_t count) {
      const std::uint64_t last = size + ((std::uint64_t{1} << side.shift()) - 1);
      const double near = sign * with_bits(std::max<std::uint64_t>(size, extent.low()));
      const double far = sign * with_bits(std::min<std::uint64_t>(last, extent.high));
      bins_.push_back({std::min(near, far), std::max(near, far), count});
    });
  }

  /// A bin's values are taken to be evenly spread.
  [[nodiscard]] double at(std::uint64_t rank) const {
    if (rank == 0 || rank + 1 == bins_.back().end) {
      return rank == 0 ? bins_.front().low : bins_.back().high;
    }
    const Bin& bin = *std::ranges::upper_bound(bins_, rank, {}, &Bin::end);
    const double share =
        (static_cast<double>(rank - (bin.end - bin.count)) + 0.5) / static_cast<double>(bin.count);
    if (!are_whole_) {
      return std::lerp(bin.low, bin.high, share);
    }
    const double low = std::ceil(bin.low);
    const double high = std::floor(bin.high);
    return std::min(low + std::floor(share * (high - low + 1)), high);
  }

  bool are_whole_;
  std::vector<Bin> bins_;
};

/// The greatest value, where `side` is that above zero; or less the least, where it is that below.
double furthest(const kernel::Extent& extent, std::size_t side) {
  if (extent.count == 0) {
    return std::nan("");
  }
  if (!extent.sides[side].is_empty()) {
    return with_bits(extent.sides[side].high);
  }
  return extent.zeros > 0 ? 0 : -with_bits(extent.sides[1 - side].low());
}

}  // namespace

void Accumulator::make_room(const kernel::Extent& more, std::array<unsigned, 2> least_shifts) {
  for (std::size_t side = 0; side < 2; ++side) {
    kernel::SideExtent all = totals_.extent.sides[side];
    all.add(more.sides[side]);
    sides_.at(side).cover(all, more.sides[side].is_empty() ? 0 : least_shifts.at(side));
  }
}

void Accumulator::carry() {
  carry_limbs(totals_.sum);
  carry_limbs(totals_.squares);
}

void Accumulator::add_totals(const kernel::Totals& other) {
  totals_.extent.add(other.extent);
  kernel::raise_to(totals_.not_first_missing, other.not_first_missing);
  kernel::raise_to(totals_.has_fraction, other.has_fraction);
  add_limbs(totals_.sum, other.sum);
  add_limbs(totals_.squares, other.squares);
  carry();
}

void Accumulator::add(const kernel::Segment& segment, const kernel::Chunk<double>& chunk,
                      const kernel::Extent& extent) {
  make_room(extent, {});
  const std::span values(chunk.values, chunk.count);
  const bool is_plain = are_all_positive(extent, values.size());
  Histogram::Counter above = sides_[0].counter(values.size());
  Histogram::Counter below = sides_[1].counter(values.size());
  kernel::add_chunk(segment, chunk, extent, totals_, [&](double centre, double scale) {
    return is_plain ? add_positive(values, centre, scale, above)
                    : kernel::gaps_of(chunk, centre, scale);
  });
  for (const double value : values.first(is_plain ? 0 : values.size())) {
    if (const std::uint64_t bits = kernel::bits_in(value); kernel::is_counted_in_bins(bits)) {
      value > 0 ? above(bits) : below(bits - kernel::sign_bit);
    }
  }
  sides_[0].take_back(above);
  sides_[1].take_back(below);
  if (++chunks_ == 0) {
    carry();
  }
}

void Accumulator::add(const Accumulator& other) {
  make_room(other.extent(), {other.sides_[0].shift(), other.sides_[1].shift()});
  add_totals(other.totals_);
  for (std::size_t side = 0; side < 2; ++side) {
    other.sides_.at(side).for_each_bin(
        [&](std::uint64_t size, std::uint64_t count) { sides_.at(side).add(size, count); });
  }
}

bool Accumulator::add(const kernel::Totals& totals, const kernel::QuantityWindows& windows,
                      std::span<const kernel::U32> bins) {
  make_room(totals.extent, {windows.sides[0].shift, windows.sides[1].shift});
  add_totals(totals);
  std::uint64_t counted = totals.extent.zeros;
  for (std::size_t side = 0; side < 2; ++side) {
    const kernel::BinWindow& window = windows.sides[side];
    const kernel::SideExtent& sizes = totals.extent.sides[side];
    for (std::uint64_t bin = std::max(sizes.low() >> window.shift, window.first);
         bin <= sizes.high >> window.shift && bin < window.first + window.count; ++bin) {
      const kernel::U32 count = bins[window.offset + (bin - window.first)];
      sides_.at(side).add(bin << window.shift, count);
      counted += count;
    }
  }
  return counted == totals.extent.count;
}

double Accumulator::least() const { return 0 - furthest(extent(), 1); }
double Accumulator::most() const { return furthest(extent(), 0); }

double Accumulator::mean() const {
  const long double sum = value_of_limbs(totals_.sum, kernel::sum_places);
  return extent().count == 0
             ? std::nan("")
             : std::clamp(static_cast<double>(sum / static_cast<long double>(extent().count)),
                          least(), most());
}

double Accumulator::first_missing() const {
  return totals_.not_first_missing == 0 ? std::nan("")
                                        : static_cast<double>(~totals_.not_first_missing);
}

std::vector<double> Accumulator::statistics(std::uint64_t samples) const {
  const std::uint64_t count = extent().count;
  double sd = std::nan("");
  if (count > 1) {
    const long double squares =
        squares_about_mean(count, totals_.sum, totals_.squares, kernel::square_places);
    sd = static_cast<double>(
        std::sqrt(std::max(squares, 0.0L) / static_cast<long double>(count - 1)));
  }
  std::vector<double> all{mean(),
                          sd,
                          least(),
                          most(),
                          static_cast<double>(count),
                          static_cast<double>(samples - count),
                          first_missing()};
  const RankedBins bins(totals_, sides_);
  for (const double probability : kept_probabilities()) {
    all.push_back(count > 0 ? bins.quantile(probability) : std::nan(""));
  }
  return all;
}

void Accumulator::write(WordWriter& out) const {
  for (const kernel::U64 word : std::bit_cast<TotalWords>(totals_)) {
    out.put(word);
  }
  sides_[0].write(out);
  sides_[1].write(out);
}

void Accumulator::read(WordReader& in) {
  TotalWords words;
  std::ranges::generate(words, [&] { return in.get(); });
  totals_ = std::bit_cast<kernel::Totals>(words);
  carry();
  std::uint64_t counted = extent().zeros;
  for (std::size_t side = 0; side < 2; ++side) {
    sides_.at(side).read(in, extent().sides[side]);
    sides_.at(side).for_each_bin([&](std::uint64_t, std::uint64_t count) { counted += count; });
  }
  if (counted != extent().count) {
    throw WordReader::Malformed();
  }
}

}  // namespace episweep
