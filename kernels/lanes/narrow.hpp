// The float32 lane type of mixed precision. On a CPU one `Narrow` holds the rows of two `Real`
// vectors, its parts. On a GPU it is one row, like `Real`.
#pragma once

#include "kernels/lanes/lanes.hpp"

#ifdef EPISWEEP_MIXED

namespace episweep::kernel {

#if defined(__CUDACC__)

constexpr int parts = 1;
using Narrow = float;
using NarrowInt = int;

EPISWEEP_KERNEL Narrow narrowed(Real first, Real /*last*/) { return static_cast<Narrow>(first); }
EPISWEEP_KERNEL Real widened(Narrow x, int /*part*/) { return static_cast<Real>(x); }
EPISWEEP_KERNEL Head head_of_part(NarrowInt logarithm, int /*part*/) { return logarithm >> 3; }
EPISWEEP_KERNEL Narrow mul_add(Narrow a, Narrow b, Narrow c) { return ::fmaf(a, b, c); }
EPISWEEP_KERNEL Narrow magnitude(Narrow x) { return ::fabsf(x); }

#else

constexpr int parts = 2;
using Narrow = float __attribute__((vector_size(EPISWEEP_VECTOR_BYTES)));
using NarrowInt = Head;
using HalfNarrow = float __attribute__((vector_size(EPISWEEP_VECTOR_BYTES / 2)));

EPISWEEP_KERNEL Narrow narrowed(Real first, Real last) {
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

EPISWEEP_KERNEL Real widened(Narrow x, int part) {
#if defined(__clang__) || EPISWEEP_VECTOR_BYTES == 16
  HalfNarrow halves[2];
  __builtin_memcpy(halves, &x, sizeof x);
  return converted<Real>(halves[part]);
#elif EPISWEEP_VECTOR_BYTES == 64
  const HalfNarrow half = part == 0 ? __builtin_ia32_extractf32x8_mask(x, 0, HalfNarrow{}, 0xFF)
                                    : __builtin_ia32_extractf32x8_mask(x, 1, HalfNarrow{}, 0xFF);
  return __builtin_ia32_cvtps2pd512_mask(half, Real{}, 0xFF, 4);
#else
  return __builtin_ia32_cvtps2pd256(part == 0 ? __builtin_ia32_ps_ps256(x)
                                              : __builtin_ia32_vextractf128_ps256(x, 1));
#endif
}

/// Takes a difference of float32's `log_bits` to the same of float64's.
EPISWEEP_KERNEL Head head_of_part(NarrowInt logarithm, int part) {
  const NarrowInt shifted = logarithm >> 3;
  Head spread;
#ifdef __clang__
  EPISWEEP_ALWAYS_UNROLL
  for (int place = 0; place < parts * lanes; ++place) {
    spread[place] = shifted[part * lanes + place / 2];
  }
#else
  const Int source = lane_numbers() + part * lanes;
  spread = __builtin_shuffle(shifted, same_bits<Head>(source | (source << 32)));
#endif
  return spread;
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

template <>
struct NumberOf<Narrow> {
  using Type = float;
};

template <class Number>
EPISWEEP_KERNEL Narrow narrow(Number value) {
  return filled<Narrow>(value);
}

EPISWEEP_KERNEL NarrowInt log_bits(Narrow x) { return same_bits<NarrowInt>(x) & 0x7FFFFFFF; }

/// 1/|x| or up to an eighth more, and finite for 0.
EPISWEEP_KERNEL Narrow roughly_inverse(Narrow x) {
  return magnitude(same_bits<Narrow>(0x7F000000 - log_bits(x)));
}

}  // namespace episweep::kernel

#endif
