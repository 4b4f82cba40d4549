// A step's polynomial: its values, bounds and roots on an interval [0, width].
#pragma once

#include "kernels/lanes/narrow.hpp"

namespace episweep::kernel {

template <int Degree, class V = Real>
struct Polynomial {
  V term[Degree + 1];
};

template <int Degree>
EPISWEEP_KERNEL Real value_at(const Polynomial<Degree>& p, Real s) {
  Real value = p.term[Degree];
  EPISWEEP_UNROLL_TERMS
  for (int k = Degree - 1; k >= 0; --k) {
    value = mul_add(value, s, p.term[k]);
  }
  return value;
}

/// No value of p on the interval is above this (Horner's rule in interval arithmetic).
template <int Degree, class V>
EPISWEEP_KERNEL V upper_bound(const Polynomial<Degree, V>& p, V width) {
  V bound = p.term[Degree];
  EPISWEEP_UNROLL_TERMS
  for (int k = Degree - 1; k >= 0; --k) {
    bound = mul_add(larger(bound, V{}), width, p.term[k]);
  }
  return bound;
}

template <int Degree, class V>
EPISWEEP_KERNEL V lower_bound(const Polynomial<Degree, V>& p, V width) {
  V bound = p.term[Degree];
  EPISWEEP_UNROLL_TERMS
  for (int k = Degree - 1; k >= 0; --k) {
    bound = mul_add(smaller(bound, V{}), width, p.term[k]);
  }
  return bound;
}

/// True where p certainly does not change sign on the interval.
template <int Degree>
EPISWEEP_KERNEL Mask keeps_sign(const Polynomial<Degree>& p, Real width) {
  return (lower_bound(p, width) >= real(0)) | (upper_bound(p, width) <= real(0));
}

/// False where p certainly rises or falls throughout, or stays at or under `record`. The slope is
/// bounded by its linear part and the size of the rest, which is quicker than the bounds above.
template <int Degree, class V>
EPISWEEP_KERNEL MaskOf<V> may_peak_above(const Polynomial<Degree, V>& p, V width, V record) {
  // k <= 3 (4/3)^(k - 3)
  const V wider = width * filled<V>(1.34);
  V rest{};
  EPISWEEP_UNROLL_TERMS
  for (int k = Degree; k >= 3; --k) {
    rest = mul_add(rest, wider, magnitude(p.term[k]));
  }
  rest = rest * (filled<V>(3) * width * width);
  const V last = mul_add(p.term[2], width + width, p.term[1]);
  const V steepest = larger(p.term[1], last) + rest;
  return !((smaller(p.term[1], last) >= rest) | (mul_add(steepest, width, p.term[0]) <= record));
}

/// factor * dp/ds
template <int Degree>
EPISWEEP_KERNEL auto derivative(const Polynomial<Degree>& p, int factor = 1) {
  Polynomial<room_for<Degree> - 1> slope{};
  EPISWEEP_UNROLL_TERMS
  for (int k = 1; k <= Degree; ++k) {
    slope.term[k - 1] = real(factor * k) * p.term[k];
  }
  return slope;
}

/// q(s) = p(from + s). A shift by 0 is exact, so a lane's neighbours cannot change its result.
template <int Degree>
EPISWEEP_KERNEL Polynomial<Degree> shifted(Polynomial<Degree> p, Real from) {
  if (any(from > real(0))) {
    EPISWEEP_UNROLL_TERMS
    for (int done = 0; done < Degree; ++done) {
      EPISWEEP_UNROLL_TERMS
      for (int k = Degree - 1; k >= done; --k) {
        p.term[k] = mul_add(p.term[k + 1], from, p.term[k]);
      }
    }
  }
  return p;
}

/// The root of a p that rises from at most 0 to `end_value` >= 0: Newton's method, which bisects
/// whenever it would leave the bracket. Each lane stops by its own test.
template <int Degree>
EPISWEEP_KERNEL Real rising_root(const Polynomial<Degree>& p, Real width, Real end_value,
                                 Mask open) {
  Real low = real(0);
  Real high = width;
  Real s = larger(width * p.term[0] / (p.term[0] - end_value), low);
  for (int round = 0; round < 2 * mantissa_bits && any(open); ++round) {
    Real value = p.term[Degree];
    Real slope = real(0);
    EPISWEEP_UNROLL_TERMS
    for (int k = Degree - 1; k >= 0; --k) {
      slope = mul_add(slope, s, value);
      value = mul_add(value, s, p.term[k]);
    }
    low = value < real(0) ? s : low;
    high = value < real(0) ? high : s;
    const Real newton = s - value / slope;
    const Mask inside = (newton >= low) & (newton <= high);
    const Real next = inside ? newton : real(0.5) * (low + high);
    // Newton's method squares the error, so a step of the root of epsilon leaves none.
    constexpr Scalar last_step = sizeof(Scalar) == 4 ? 0x1p-14 : 0x1p-30;
    const Mask moved = magnitude(next - s) >
                       (inside ? real(last_step) * next : real(0)) + real(64 * epsilon) * width;
    s = open ? next : s;
    open = open & moved;
  }
  return s;
}

}  // namespace episweep::kernel
