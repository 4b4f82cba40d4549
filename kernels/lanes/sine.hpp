// The sine and the cosine of one argument together, which a series always needs.
#pragma once

#include "kernels/lanes/lanes.hpp"

namespace episweep::kernel {

#if !defined(EPISWEEP_FLOAT32) && \
    ((defined(__AVX2__) && defined(__FMA__)) || defined(__aarch64__)) && !defined(__CUDACC__)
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
  Real odd = real(1 / 355687428096000.0);
  Real even = real(1 / 20922789888000.0);
  double factorial = 20922789888000.0;
  EPISWEEP_ALWAYS_UNROLL
  for (int k = 14; k >= 0; k -= 2) {
    factorial /= -(k + 2) * (k + 1);
    odd = mul_add(odd, square, real(1 / (factorial * (k + 1))));
    even = mul_add(even, square, real(1 / factorial));
  }
  odd = odd * r;
  const Int turn = same_bits<Int>(shifted);
  const Mask swapped = (turn & 1) != 0;
  sine = same_bits<Real>(same_bits<Int>(swapped ? even : odd) ^ ((turn & 2) << 62));
  cosine = same_bits<Real>(same_bits<Int>(swapped ? odd : even) ^ (((turn + 1) & 2) << 62));
  if (const Mask large = magnitude(x) > real(1e9); EPISWEEP_SELDOM(any(large))) {
    sine = large ? sin(x) : sine;
    cosine = large ? cos(x) : cosine;
  }
}
#else
EPISWEEP_KERNEL void sine_and_cosine(Real x, Real& sine, Real& cosine) {
  sine = sin(x);
  cosine = cos(x);
}
#endif

}  // namespace episweep::kernel
