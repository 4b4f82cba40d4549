// The lane type in which a lean step computes its high terms, its length and its doubts.
//
// In mixed precision that is float32. On a CPU one `Narrow` then holds the rows of two `Real`
// vectors, its parts; on a GPU it is one row. Without mixed precision it is `Real` itself.
//
// The parts lie side by side, unless a team shares each row. They then alternate, so that a cell of
// a `Narrow` is where it is in a `Real`.
#pragma once

#include "kernels/lanes/team.hpp"

namespace episweep::kernel {

#if !defined(EPISWEEP_MIXED)

constexpr int parts = 1;
using Narrow = Real;
using NarrowMask = Mask;

EPISWEEP_KERNEL Narrow narrowed(Real first, Real /*last*/) { return first; }
EPISWEEP_KERNEL Real widened(Narrow x, int /*part*/) { return x; }
EPISWEEP_KERNEL NarrowMask narrowed_mask(Mask first, Mask /*last*/) { return first; }
EPISWEEP_KERNEL Mask widened_mask(NarrowMask mask, int /*part*/) { return mask; }

#elif defined(__CUDACC__)

constexpr int parts = 1;
using Narrow = float;
using NarrowMask = bool;

#ifdef EPISWEEP_SLOW_FLOAT64
/// The exponents' biases differ by this, in the leading 32 bits of a float64.
constexpr int rebias = (1023 - 127) << 20;

/// These two work on the bits, since a conversion would take the float64 units, and there are as
/// many as a fifth of a step's other operations. What is out of range becomes a number that counts
/// as zero, or one that is not finite.
EPISWEEP_KERNEL Narrow narrowed(Real first, Real /*last*/) {
  const auto high = static_cast<U32>(head_of(same_bits<Int>(first)));
  const auto low = static_cast<U32>(same_bits<Int>(first));
  const U32 size = smaller<U32>(larger<U32>(high & 0x7FFFFFFF, rebias) - rebias, 255 << 20);
  const U32 rounded = ((size << 3U) | (low >> 29U)) + ((low >> 28U) & 1U);
  return same_bits<Narrow>(rounded | (high & 0x80000000));
}

EPISWEEP_KERNEL Real widened(Narrow x, int /*part*/) {
  const auto bits = same_bits<U32>(x);
  const U32 size = (bits & 0x7FFFFFFF) >> 3U;
  const U32 high = size + (size < 1 << 20 ? 0 : (size < 255 << 20 ? rebias : 2 * rebias));
  return same_bits<Real>((U64{high | (bits & 0x80000000)} << 32U) | (bits << 29U));
}
#else
EPISWEEP_KERNEL Narrow narrowed(Real first, Real /*last*/) { return static_cast<Narrow>(first); }
EPISWEEP_KERNEL Real widened(Narrow x, int /*part*/) { return static_cast<Real>(x); }
#endif

EPISWEEP_KERNEL NarrowMask narrowed_mask(Mask first, Mask /*last*/) { return first; }
EPISWEEP_KERNEL Mask widened_mask(NarrowMask mask, int /*part*/) { return mask; }
EPISWEEP_KERNEL Narrow mul_add(Narrow a, Narrow b, Narrow c) { return ::fmaf(a, b, c); }
EPISWEEP_KERNEL Narrow magnitude(Narrow x) { return ::fabsf(x); }

#else

constexpr int parts = 2;
using Narrow = float __attribute__((vector_size(EPISWEEP_VECTOR_BYTES)));
using NarrowMask = Head;
using HalfNarrow = float __attribute__((vector_size(EPISWEEP_VECTOR_BYTES / 2)));

EPISWEEP_KERNEL Head narrow_lane_numbers() {
  const Int even = 2 * lane_numbers();
  return head_of(even | ((even + 1) << 32));
}

EPISWEEP_KERNEL Narrow side_by_side(Real first, Real last) {
  const auto low = converted<HalfNarrow>(first);
  const auto high = converted<HalfNarrow>(last);
#if defined(__clang__) && EPISWEEP_VECTOR_BYTES == 64
  return __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
#elif defined(__clang__) && EPISWEEP_VECTOR_BYTES == 32
  return __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7);
#elif EPISWEEP_VECTOR_BYTES == 64
  return __builtin_ia32_insertf32x8_mask(__builtin_ia32_ps512_256ps(low), high, 1, Narrow{},
                                         0xFFFF);
#elif EPISWEEP_VECTOR_BYTES == 32
  return __builtin_ia32_vinsertf128_ps256(__builtin_ia32_ps256_ps(low), high, 1);
#else
  return Narrow{low[0], low[1], high[0], high[1]};
#endif
}

/// The first or the second half of each, in turns.
EPISWEEP_KERNEL Narrow interleaved(Narrow first, Narrow last, int half) {
  const Head places = narrow_lane_numbers();
  return picked(first, last, (places >> 1) + (places & 1) * (parts * lanes) + half * lanes);
}

EPISWEEP_KERNEL Narrow narrowed(Real first, Real last) {
#if defined(EPISWEEP_TEAM) && EPISWEEP_VECTOR_BYTES == 32 && !defined(__clang__)
  // Some processors take several times as long to move numbers between a vector's halves.
  const auto even = converted<HalfNarrow>(first);
  const auto odd = converted<HalfNarrow>(last);
  return __builtin_ia32_vinsertf128_ps256(
      __builtin_ia32_ps256_ps(__builtin_ia32_unpcklps(even, odd)),
      __builtin_ia32_unpckhps(even, odd), 1);
#else
  const Narrow both = side_by_side(first, last);
  if constexpr (team > 1) {
    const Head places = narrow_lane_numbers();
    return picked(both, both, (places >> 1) + (places & 1) * lanes);
  }
  return both;
#endif
}

/// One part of cell j, in every lane.
EPISWEEP_KERNEL Narrow of_part(const Narrow* packs, int j, int part) {
  using Lane [[gnu::may_alias]] = float;
  return reinterpret_cast<const Lane*>(packs)[parts * j + part] - Narrow{};
}

EPISWEEP_KERNEL Real widened(HalfNarrow half) {
#if defined(__clang__) || EPISWEEP_VECTOR_BYTES == 16
  return converted<Real>(half);
#elif EPISWEEP_VECTOR_BYTES == 64
  return __builtin_ia32_cvtps2pd512_mask(half, Real{}, 0xFF, 4);
#else
  return __builtin_ia32_cvtps2pd256(half);
#endif
}

EPISWEEP_KERNEL Real widened(Narrow x, int part) {
  if constexpr (team > 1) {
    x = picked(x, x, (2 * narrow_lane_numbers() + part) & (parts * lanes - 1));
    part = 0;
  }
#if defined(__clang__) || EPISWEEP_VECTOR_BYTES == 16
  HalfNarrow halves[2];
  __builtin_memcpy(halves, &x, sizeof x);
  return widened(halves[part]);
#elif EPISWEEP_VECTOR_BYTES == 64
  return widened(part == 0 ? __builtin_ia32_extractf32x8_mask(x, 0, HalfNarrow{}, 0xFF)
                           : __builtin_ia32_extractf32x8_mask(x, 1, HalfNarrow{}, 0xFF));
#else
  return widened(part == 0 ? __builtin_ia32_ps_ps256(x) : __builtin_ia32_vextractf128_ps256(x, 1));
#endif
}

EPISWEEP_KERNEL NarrowMask narrowed_mask(Mask first, Mask last) {
  const Head places = narrow_lane_numbers();
  return picked(head_of(first), head_of(last),
                team > 1 ? places + (places & 1) * (parts * lanes) : 2 * places);
}

EPISWEEP_KERNEL Mask widened_mask(NarrowMask mask, int part) {
  const Head places = narrow_lane_numbers();
  return same_bits<Mask>(
      picked(mask, mask, team > 1 ? (places & ~1) + part : (places >> 1) + part * lanes));
}

EPISWEEP_KERNEL Narrow mul_add(Narrow a, Narrow b, Narrow c) {
#if __clang_major__ >= 19 && EPISWEEP_VECTOR_BYTES > 16
  return __builtin_elementwise_fma(a, b, c);
#elif EPISWEEP_VECTOR_BYTES == 64
  return __builtin_ia32_vfmaddps512_mask(a, b, c, 0xFFFF, 4);
#elif EPISWEEP_VECTOR_BYTES == 32
  return __builtin_ia32_vfmaddps256(a, b, c);
#elif defined(__aarch64__)
  __asm__("fmla %0.4s, %1.4s, %2.4s" : "+w"(c) : "w"(a), "w"(b));
  return c;
#else
  return a * b + c;
#endif
}

EPISWEEP_KERNEL Narrow magnitude(Narrow x) {
  return same_bits<Narrow>(same_bits<Head>(x) & 0x7FFFFFFF);
}

#endif

#ifdef EPISWEEP_MIXED

template <>
struct NumberOf<Narrow> {
  using Type = float;
  using Bits = Head;
  using Mask = NarrowMask;
  static constexpr int one = 0x3F800000;
  static constexpr int doubling = 1 << 23;

  static EPISWEEP_KERNEL Head head(Bits bits) { return bits; }
  static EPISWEEP_KERNEL Bits bits(Head head) { return head; }
};

EPISWEEP_KERNEL Head log_bits(Narrow x) { return same_bits<Head>(x) & 0x7FFFFFFF; }
EPISWEEP_KERNEL NarrowMask is_finite(Narrow x) { return magnitude(x) < infinity<Narrow>(); }

/// 1/|x| or up to an eighth more, and finite for 0.
EPISWEEP_KERNEL Narrow roughly_inverse(Narrow x) {
  return magnitude(same_bits<Narrow>(0x7F000000 - log_bits(x)));
}

#endif

template <class Number>
EPISWEEP_KERNEL Narrow narrow(Number value) {
  return filled<Narrow>(value);
}

/// The same as `widened`, for a value that is in memory and a part that is not a constant.
EPISWEEP_KERNEL Real widened_from(const Narrow* x, int part) {
#if defined(EPISWEEP_MIXED) && !defined(__CUDACC__) && !defined(EPISWEEP_TEAM)
  using Half [[gnu::may_alias]] = HalfNarrow;
  return widened(reinterpret_cast<const Half*>(x)[part]);
#else
  return widened(*x, part);
#endif
}

/// The values of_part(0) and on, side by side.
template <class OfPart>
EPISWEEP_KERNEL Narrow joined(OfPart of_part) {
  return narrowed(of_part(0), of_part(parts - 1));
}

template <class OfPart>
EPISWEEP_KERNEL NarrowMask joined_mask(OfPart of_part) {
  return narrowed_mask(of_part(0), of_part(parts - 1));
}

}  // namespace episweep::kernel
