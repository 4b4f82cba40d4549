// Adds up solved rows, a chunk of samples at a time, on the host and on a GPU.
//
// The sweep alone decides where a point's chunks begin. A chunk's own sums are rounded in a fixed
// order, and then join exact ones. So the totals depend on nothing but the rows.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/statistics/exact_sums.hpp"

namespace episweep::kernel {

/// The rows of a batch that belong to one point. Its quantities are the outputs, and then each
/// trajectory at each time.
struct Segment {
  const void* outputs;       // [output][batch_rows], from the segment's first row
  const void* trajectories;  // [trajectory][batch_kept_rows][times], likewise
  const U8* status;
  const U8* methods;  // null without `auto`
  U64 first_sample;
  U32 rows;
  U32 kept_rows;
  U32 batch_rows;
  U32 batch_kept_rows;
  U32 output_count;
  U32 times;
  U32 chunk_rows;
};

/// A quantity's values in some of a segment's rows.
template <class Number>
struct Chunk {
  const Number* values;
  U64 stride;
  U32 first;  // among the segment's rows
  U32 count;

  EPISWEEP_KERNEL Chunk(const Segment& segment, U32 quantity, U32 first_row) : first(first_row) {
    U32 rows = segment.rows;
    if (quantity < segment.output_count) {
      stride = 1;
      values = static_cast<const Number*>(segment.outputs) + U64{quantity} * segment.batch_rows;
    } else {
      const U32 saved = quantity - segment.output_count;
      rows = segment.kept_rows;
      stride = segment.times;
      values = static_cast<const Number*>(segment.trajectories) +
               U64{saved / segment.times} * segment.batch_kept_rows * stride +
               saved % segment.times;
    }
    const U32 left = rows > first ? rows - first : 0;
    values += left > 0 ? first * stride : 0;
    count = left < segment.chunk_rows ? left : segment.chunk_rows;
  }

  /// The same rows as another, whose values have been copied.
  template <class Other>
  EPISWEEP_KERNEL Chunk(const Chunk<Other>& other, const Number* copies)
      : values(copies), stride(1), first(other.first), count(other.count) {}

  EPISWEEP_KERNEL double operator[](U32 row) const {
    return static_cast<double>(values[row * stride]);
  }
};

/// The bits of the least and the greatest size among the values on one side of zero. The first are
/// inverted, so that they too only rise.
struct SideExtent {
  U64 not_low;
  U64 high;

  [[nodiscard]] EPISWEEP_KERNEL bool is_empty() const { return high == 0; }
  [[nodiscard]] EPISWEEP_KERNEL U64 low() const { return ~not_low; }

  EPISWEEP_KERNEL void add(const SideExtent& other) {
    raise_to(not_low, other.not_low);
    raise_to(high, other.high);
  }
};

/// Of the values that are finite.
struct Extent {
  U64 count;
  U64 zeros;
  SideExtent sides[2];  // above zero, and below

  [[nodiscard]] EPISWEEP_KERNEL U64 largest() const {
    return sides[0].high > sides[1].high ? sides[0].high : sides[1].high;
  }

  EPISWEEP_KERNEL void add(const Extent& other) {
    increase(count, other.count);
    increase(zeros, other.zeros);
    sides[0].add(other.sides[0]);
    sides[1].add(other.sides[1]);
  }
};

template <class Number>
EPISWEEP_KERNEL Extent extent_of(const Chunk<Number>& chunk) {
  SideExtent above{};
  SideExtent below{};
  U32 zeros = 0;
  U32 missing = 0;
  const auto widen = [](SideExtent& side, U64 size) {
    side = {~size > side.not_low ? ~size : side.not_low, size > side.high ? size : side.high};
  };
  for (U32 row = 0; row < chunk.count; ++row) {
    const U64 bits = bits_in(chunk[row]);
    const U64 size = bits & ~sign_bit;
    if (bits - 1 < bits_of_infinity - 1) {
      widen(above, bits);
    } else if (size - 1 < bits_of_infinity - 1) {
      widen(below, size);
    } else {
      ++(size == 0 ? zeros : missing);
    }
  }
  return {chunk.count - missing, zeros, {above, below}};
}

/// The lowest bits of these sums stand for 2 to the minus these, and they have room for any
/// float64.
constexpr int sum_places = 1152;
constexpr int sum_limbs = 72;
constexpr int square_places = 2 * sum_places;
constexpr int square_limbs = 2 * sum_limbs;

struct Totals {
  Extent extent;
  U64 not_first_missing;  // the first sample that ended well without a finite value, inverted
  U64 has_fraction;       // whether some value is no whole number
  U64 sum[sum_limbs];
  U64 squares[square_limbs];
};

/// Of (value - centre)*scale. The rows take turns among several sums, which a CPU then makes at
/// once.
struct GapSums {
  static constexpr U32 turns = 4;
  double sums[turns];
  double squares[turns];

  EPISWEEP_KERNEL void add(U32 turn, double gap) {
    sums[turn] += gap;
    squares[turn] += gap * gap;
  }

  static EPISWEEP_KERNEL double total_of(const double (&parts)[turns]) {
    return (parts[0] + parts[1]) + (parts[2] + parts[3]);
  }
};

EPISWEEP_KERNEL bool is_counted_in_bins(U64 bits) {
  return (bits & ~sign_bit) - 1 < bits_of_infinity - 1;
}

/// Zeros are left out, since a chunk that has any is centred on zero.
template <class Number>
EPISWEEP_KERNEL GapSums gaps_of(const Chunk<Number>& chunk, double centre, double scale) {
  GapSums gaps{};
  for (U32 row = 0; row < chunk.count; row += GapSums::turns) {
    EPISWEEP_ALWAYS_UNROLL
    for (U32 turn = 0; turn < GapSums::turns; ++turn) {
      if (row + turn < chunk.count && is_counted_in_bins(bits_in(chunk[row + turn]))) {
        gaps.add(turn, (chunk[row + turn] - centre) * scale);
      }
    }
  }
  return gaps;
}

/// Adds a chunk, whose extent is given. find_gaps(centre, scale) gives what `gaps_of` would.
template <class Number, class FindGaps>
EPISWEEP_KERNEL void add_chunk(const Segment& segment, const Chunk<Number>& chunk,
                               const Extent& extent, Totals& totals, FindGaps find_gaps) {
  totals.extent.add(extent);
  // Sums are taken about the value nearest zero, in a unit in which no square overflows.
  const bool is_below = extent.sides[0].is_empty();
  const bool has_one_sign = extent.zeros == 0 && is_below != extent.sides[1].is_empty();
  const U64 nearest = is_below ? extent.sides[1].low() | sign_bit : extent.sides[0].low();
  // With few digits it is quick to multiply exactly. The rest of it is far below the values'
  // spread, unless they have hardly any.
  const bool is_spread = extent.largest() - (nearest & ~sign_bit) > U64{1} << 33U;
  const double centre = has_one_sign ? with_bits(is_spread ? nearest & ~limb_mask : nearest) : 0;
  const int field = static_cast<int>(extent.largest() >> 52U);
  const int unit = field < 1 ? -1022 : (field > 2045 ? 1022 : field - 1023);
  const GapSums gaps = find_gaps(centre, two_to_the(-unit));
  const double sum = GapSums::total_of(gaps.sums);
  const double squares = GapSums::total_of(gaps.squares);
  const auto rows = static_cast<U32>(extent.count);
  const Digits own = digits_of(centre, sum_places);
  add_product(totals.sum, rows, own, {1, 0, false});
  add_digits(totals.sum, digits_of(sum, sum_places + unit));
  add_product(totals.squares, rows, own, own);
  add_product(totals.squares, 2, own, digits_of(sum, sum_places + unit));
  add_digits(totals.squares, digits_of(squares, square_places + 2 * unit));

  for (U32 row = 0; row < chunk.count; ++row) {
    const double size = with_bits(bits_in(chunk[row]) & ~sign_bit);
    if (size < 0x1p52 && (size + 0x1p52) - 0x1p52 != size) {
      raise_to(totals.has_fraction, 1);
      break;
    }
  }
  for (U32 row = 0; row < chunk.count && extent.count < chunk.count; ++row) {
    if ((bits_in(chunk[row]) & ~sign_bit) >= bits_of_infinity &&
        segment.status[chunk.first + row] == ok) {
      raise_to(totals.not_first_missing, ~(segment.first_sample + chunk.first + row));
      break;
    }
  }
}

constexpr int status_codes = event_limit + 1;
constexpr int method_codes = by_rosenbrock + 1;

/// How a point's rows ended.
struct Endings {
  U64 by_status[status_codes];
  U64 not_first[status_codes];  // the first sample that has each, inverted
  U64 by_method[method_codes];
};

EPISWEEP_KERNEL void add_endings(const Segment& segment, U32 first, Endings& endings) {
  const U32 end =
      segment.rows - first < segment.chunk_rows ? segment.rows : first + segment.chunk_rows;
  const auto for_each_run = [&](const U8* codes, auto visit) {
    for (U32 from = first, row = first + 1; from < end; ++row) {
      if (row == end || codes[row] != codes[from]) {
        visit(codes[from], from, row - from);
        from = row;
      }
    }
  };
  for_each_run(segment.status, [&](U8 code, U32 from, U32 count) {
    increase(endings.by_status[code % status_codes], count);
    raise_to(endings.not_first[code % status_codes], ~(segment.first_sample + from));
  });
  if (segment.methods != nullptr) {
    for_each_run(segment.methods, [&](U8 code, U32 /*from*/, U32 count) {
      increase(endings.by_method[code % method_codes], count);
    });
  }
}

}  // namespace episweep::kernel
