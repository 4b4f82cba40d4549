// Finds the highest point and the first crossing of a step's polynomial, however it winds.
//
// Both walk over the step in pieces, halving a piece until bounds prove that it holds nothing or
// just one root.
#pragma once

#include "kernels/outputs/polynomial.hpp"

namespace episweep::kernel {

/// A value, and its place in the step.
struct Extremum {
  Real value;
  Real place;
  Real margin;  // a value that is lower by less than this is its equal
};

struct Subdivision {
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

EPISWEEP_KERNEL void raise(Extremum& best, Mask where, Real value, Real place) {
  const Mask higher = where & (value > best.value);
  best.value = higher ? value : best.value;
  best.place = higher ? place : best.place;
}

/// The highest point on [0, length) from which the curve does not rise, if that is above `record`.
/// Else its value is minus infinity.
template <int Degree>
EPISWEEP_RARE Extremum highest_point(const Polynomial<Degree>& p, Real length, Real record,
                                     Mask open) {
  Extremum best{record, real(0), real(0)};
  Subdivision pieces{length, real(0), length, open};
  while (any(pieces.open)) {
    const auto piece = shifted(p, pieces.from);
    const auto fall = derivative(piece, -1);
    raise(best, pieces.open & (fall.term[0] >= real(0)), piece.term[0], pieces.from);
    const Mask dull =
        (!(upper_bound(piece, pieces.width) > best.value)) | keeps_sign(fall, pieces.width);
    const Mask settled = dull | keeps_sign(derivative(fall), pieces.width) | pieces.at_resolution();
    const Real end_fall = value_at(fall, pieces.width);
    const Mask summit =
        pieces.open & settled & !dull & (fall.term[0] < real(0)) & (end_fall >= real(0));
    if (any(summit)) {
      const Real s = rising_root(fall, pieces.width, end_fall, summit);
      raise(best, summit, value_at(piece, s), pieces.from + s);
    }
    pieces.next(settled);
  }
  best.value = best.value > record ? best.value : -infinity();
  return best;
}

/// A step whose curve may rise above `record` inside it.
template <int Degree>
struct PeakCandidate {
  Polynomial<Degree> curve;
  Real length;
  Real start;  // the time at s = 0
  Real unit;
  Real record;
  Real margin;
};

/// The highest point, with its time for its place.
template <int Degree>
EPISWEEP_KERNEL Extremum peak_of(const PeakCandidate<Degree>& candidate, Mask open) {
  const Extremum top = highest_point(candidate.curve, candidate.length, candidate.record, open);
  return {top.value, mul_add(top.place, candidate.unit, candidate.start), candidate.margin};
}

EPISWEEP_KERNEL Mask is_met(Real gap, bool strict) {
  return strict ? gap > real(0) : gap >= real(0);
}

/// The first place on [0, length] from which p > 0 (p >= 0 unless `strict`), or NaN.
template <int Degree>
EPISWEEP_RARE Real first_crossing(const Polynomial<Degree>& p, Real length, bool strict,
                                  Mask open) {
  Real found = not_a_number();
  Subdivision pieces{length, real(0), length, open};
  while (any(pieces.open)) {
    const auto piece = shifted(p, pieces.from);
    const Mask already = pieces.open & is_met(piece.term[0], strict);
    const Mask settled =
        (!is_met(upper_bound(piece, pieces.width), strict)) |
        keeps_sign(derivative(piece), pieces.width) |
        // Just after one crossing the next can be ever so near, as for a bouncing ball.
        (pieces.at_resolution() &
         ((pieces.width <= pieces.from) | (pieces.width < length * real(epsilon))));
    const Real end_value = value_at(piece, pieces.width);
    const Mask crosses = pieces.open & !already & settled & is_met(end_value, strict);
    found = already ? pieces.from : found;
    if (any(crosses)) {
      const Real root = rising_root(piece, pieces.width, end_value, crosses);
      found = crosses ? pieces.from + root : found;
    }
    pieces.open = pieces.open & !(already | crosses);
    pieces.next(settled);
  }
  return found;
}

}  // namespace episweep::kernel
