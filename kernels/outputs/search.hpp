// Finds the highest point and the first crossing of a step's polynomial, however it winds.
//
// Both walk over the step in pieces, halving a piece until bounds prove that it holds nothing or
// just one root.
#pragma once

#include "kernels/outputs/polynomial.hpp"

namespace episweep::kernel {

/// A value, and its place in the step.
struct Spot {
  Real value;
  Real place;
  Real margin;  // a value that is lower by less than this is its equal
};

struct Walk {
  Real length;
  Real from;
  Real width;
  Mask open;

  /// A piece this narrow is taken for a straight line.
  [[nodiscard]] EPISWEEP_KERNEL Mask at_resolution() const {
    return width < length * real(0x1p-16);
  }

  /// Moves past the pieces that are `settled`, and halves the others.
  EPISWEEP_KERNEL void next(Mask settled) {
    open = open & !(settled & (width >= length - from));
    from = (open & settled) ? from + width : from;
    width = smaller(width * (settled ? real(2) : real(0.5)), length - from);
  }
};

EPISWEEP_KERNEL void raise(Spot& best, Mask where, Real value, Real place) {
  const Mask higher = where & (value > best.value);
  best.value = higher ? value : best.value;
  best.place = higher ? place : best.place;
}

/// The highest point on [0, length) from which the curve does not rise, if that is above `record`.
/// Else its value is minus infinity.
template <int Degree>
EPISWEEP_RARE Spot highest_point(const Polynomial<Degree>& p, Real length, Real record, Mask open) {
  Spot best{record, real(0), real(0)};
  Walk walk{length, real(0), length, open};
  while (any(walk.open)) {
    const auto piece = shifted(p, walk.from);
    const auto fall = derivative(piece, -1);
    raise(best, walk.open & (fall.term[0] >= real(0)), piece.term[0], walk.from);
    const Mask dull =
        (!(upper_bound(piece, walk.width) > best.value)) | keeps_sign(fall, walk.width);
    const Mask settled = dull | keeps_sign(derivative(fall), walk.width) | walk.at_resolution();
    const Real end_fall = value_at(fall, walk.width);
    const Mask summit =
        walk.open & settled & !dull & (fall.term[0] < real(0)) & (end_fall >= real(0));
    if (any(summit)) {
      const Real s = rising_root(fall, walk.width, end_fall, summit);
      raise(best, summit, value_at(piece, s), walk.from + s);
    }
    walk.next(settled);
  }
  best.value = best.value > record ? best.value : -infinity();
  return best;
}

/// A step whose curve may rise above `record` inside it.
template <int Degree>
struct Hump {
  Polynomial<Degree> curve;
  Real length;
  Real start;  // the time at s = 0
  Real unit;
  Real record;
  Real margin;
};

/// The highest point, with its time for its place.
template <int Degree>
EPISWEEP_KERNEL Spot summit_of(const Hump<Degree>& hump, Mask open) {
  const Spot top = highest_point(hump.curve, hump.length, hump.record, open);
  return {top.value, mul_add(top.place, hump.unit, hump.start), hump.margin};
}

EPISWEEP_KERNEL Mask is_met(Real gap, bool strict) {
  return strict ? gap > real(0) : gap >= real(0);
}

/// The first place on [0, length] from which p > 0 (p >= 0 unless `strict`), or NaN.
template <int Degree>
EPISWEEP_RARE Real first_crossing(const Polynomial<Degree>& p, Real length, bool strict,
                                  Mask open) {
  Real found = not_a_number();
  Walk walk{length, real(0), length, open};
  while (any(walk.open)) {
    const auto piece = shifted(p, walk.from);
    const Mask already = walk.open & is_met(piece.term[0], strict);
    const Mask settled =
        (!is_met(upper_bound(piece, walk.width), strict)) |
        keeps_sign(derivative(piece), walk.width) |
        // Just after one crossing the next can be ever so near, as for a bouncing ball.
        (walk.at_resolution() &
         ((walk.width <= walk.from) | (walk.width < length * real(epsilon))));
    const Real end_value = value_at(piece, walk.width);
    const Mask crosses = walk.open & !already & settled & is_met(end_value, strict);
    found = already ? walk.from : found;
    if (any(crosses)) {
      found = crosses ? walk.from + rising_root(piece, walk.width, end_value, crosses) : found;
    }
    walk.open = walk.open & !(already | crosses);
    walk.next(settled);
  }
  return found;
}

}  // namespace episweep::kernel
