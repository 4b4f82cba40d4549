// The sine and the cosine of one argument together, which a series always needs.
#pragma once

#include "kernels/lanes/lanes.hpp"

namespace episweep::kernel {

#if !defined(EPISWEEP_FLOAT32) &&                                       \
    ((defined(__AVX2__) && defined(__FMA__)) || defined(__aarch64__) || \
     defined(EPISWEEP_CHANCE)) &&                                       \
    !defined(__CUDACC__)
/// sum_{j=0}^{8} (-z)^j / (2j + Shift)!, in two halves that need not wait for each other.
template <int Shift>
EPISWEEP_KERNEL Real alternating_series(Real z) {
  double signed_factorial[9] = {1};
  EPISWEEP_ALWAYS_UNROLL
  for (int j = 1; j <= 8; ++j) {
    signed_factorial[j] = -signed_factorial[j - 1] * (2 * j + Shift - 1) * (2 * j + Shift);
  }
  Real low = real(1 / signed_factorial[4]);
  Real high = real(1 / signed_factorial[8]);
  EPISWEEP_ALWAYS_UNROLL
  for (int j = 3; j >= 1; --j) {
    low = mul_add(low, z, real(1 / signed_factorial[j]));
    high = mul_add(high, z, real(1 / signed_factorial[j + 4]));
  }
  return mul_add(mul_add(high, (z * z) * (z * z), low), z, real(1));
}

/// Two calls into the vector library would cost a fifth of a seasonal model's time, as every
/// register is saved around them. The argument is reduced by quarter turns, with pi/2 in two parts;
/// on the eighth of a turn that is left, Taylor's series is good to rounding by degree 17.
EPISWEEP_KERNEL void sine_and_cosine(Real x, Real& sine, Real& cosine) {
  constexpr double rounder = 0x1.8p52;
  const Real shifted = mul_add(x, real(0.6366197723675814), real(rounder));
  const Real quarters = shifted - real(rounder);
  const Real r = mul_add(quarters, real(-6.123233995736766e-17),
                         mul_add(quarters, real(-1.5707963267948966), x));
  const Real square = r * r;
  const Real odd = alternating_series<1>(square) * r;
  const Real even = alternating_series<0>(square);
  const Int turn = same_bits<Int>(shifted);
  const Mask swapped = (turn & 1) != 0;
  sine = same_bits<Real>(same_bits<Int>(swapped ? even : odd) ^ ((turn & 2) << 62));
  cosine = same_bits<Real>(same_bits<Int>(swapped ? odd : even) ^ (((turn + 1) & 2) << 62));
  if (const Mask large = magnitude(x) > real(1e9); EPISWEEP_SELDOM(any(large))) {
#ifdef EPISWEEP_CHANCE
    for_each_lane(large, [&](int lane) {
      sine[lane] = __builtin_sin(x[lane]);
      cosine[lane] = __builtin_cos(x[lane]);
    });
#else
    sine = large ? sin(x) : sine;
    cosine = large ? cos(x) : cosine;
#endif
  }
}
#else
EPISWEEP_KERNEL void sine_and_cosine(Real x, Real& sine, Real& cosine) {
  sine = sin(x);
  cosine = cos(x);
}
#endif

}  // namespace episweep::kernel
