// The elementary functions of random rows. A CPU's vector library rounds differently at each width,
// so these are made of operations that IEEE 754 fixes.
#pragma once

#include "kernels/lanes/sine.hpp"

namespace episweep::kernel {

/// Of a number below 2^51 in size.
EPISWEEP_KERNEL Real nearest_whole(Real x) { return (x + real(0x1.8p52)) - real(0x1.8p52); }

EPISWEEP_KERNEL Real whole_below(Real x) {
  const Real nearest = nearest_whole(x);
  return nearest > x ? nearest - real(1) : nearest;
}

#if defined(__CUDACC__) || defined(EPISWEEP_PLAIN)

EPISWEEP_KERNEL Real log_of_normal(Real x) { return log(x); }

EPISWEEP_KERNEL Real exp_plus(Real x, int add) { return add == 0 ? exp(x) : expm1(x); }

#else

constexpr double log_of_two_high = 0x1.62e42feep-1;  // whose products with exponents are exact
constexpr double log_of_two_low = 0x1.a39ef35793c76p-33;

/// x is 2^e m with m near 1, and log m is 2 atanh((m - 1)/(m + 1)).
EPISWEEP_KERNEL Real log_of_normal(Real x) {
  constexpr U64 root_of_half = 0x3fe6a09e667f3bcd;
  const Unsigned bits = same_bits<Unsigned>(x);
  const Unsigned field = (bits + (U64{bits_of_one} - root_of_half)) >> 52U;
  const Real m = same_bits<Real>(bits - (field << 52U) + U64{bits_of_one});
  const Real e = same_bits<Real>(field | same_bits<Unsigned>(real(0x1p52))) - real(0x1p52 + 1023);
  const Real s = (m - real(1)) / (m + real(1));
  const Real z = s * s;
  Real even = real(2.0 / 17);
  Real odd = real(2.0 / 19);
  EPISWEEP_ALWAYS_UNROLL
  for (int i = 13; i >= 1; i -= 4) {
    even = even * (z * z) + real(2.0 / i);
    odd = odd * (z * z) + real(2.0 / (i + 2));
  }
  return e * real(log_of_two_high + log_of_two_low) + s * (odd * z + even);
}

/// exp(x) + add, for x within 700 of zero. With -1 added it keeps its digits near zero.
EPISWEEP_KERNEL Real exp_plus(Real x, int add) {
  const Real shifted = x * real(1.4426950408889634) + real(0x1.8p52);
  const Real k = shifted - real(0x1.8p52);
  const Real scale = same_bits<Real>((same_bits<Unsigned>(shifted) + 1023) << 52U);
  const Real r = (x - k * real(log_of_two_high)) - k * real(log_of_two_low);
  double factorial = 6227020800;  // of 13
  Real even = real(1 / factorial);
  Real odd = real(0);
  EPISWEEP_ALWAYS_UNROLL
  for (int i = 13; i > 1; i -= 2) {
    odd = odd * (r * r) + real(i / factorial);
    factorial /= i * (i - 1);
    even = even * (r * r) + real(1 / factorial);
  }
  return scale * (r * (odd * r + even)) + (scale + real(add));
}

/// The lanes that are not `ordinary` get the C library's value.
template <class OfLane>
EPISWEEP_KERNEL Real mended(Real values, Mask ordinary, OfLane of_lane) {
  if (EPISWEEP_SELDOM(any(!ordinary))) {
    for_each_lane(!ordinary, [&](int lane) { values[lane] = of_lane(lane); });
  }
  return values;
}

EPISWEEP_KERNEL Mask is_normal(Real x) { return (x >= real(0x1p-1022)) & (x < infinity()); }

EPISWEEP_KERNEL Real exp(Real x) {
  return mended(x < real(-746) ? real(0) : exp_plus(x, 0),
                (magnitude(x) < real(700)) | (x < real(-746)),
                [&](int lane) { return __builtin_exp(x[lane]); });
}

EPISWEEP_KERNEL Real log(Real x) {
  return mended(log_of_normal(x), is_normal(x), [&](int lane) { return __builtin_log(x[lane]); });
}

EPISWEEP_KERNEL Real pow(Real x, Real y) {
  const Real power = y * log_of_normal(x);
  return mended(exp_plus(power, 0), is_normal(x) & (magnitude(power) < real(700)),
                [&](int lane) { return __builtin_pow(x[lane], y[lane]); });
}

EPISWEEP_KERNEL Real sin(Real x) {
  Real sine;
  Real cosine;
  sine_and_cosine(x, sine, cosine);
  return sine;
}

EPISWEEP_KERNEL Real cos(Real x) {
  Real sine;
  Real cosine;
  sine_and_cosine(x, sine, cosine);
  return cosine;
}

#endif

}  // namespace episweep::kernel
