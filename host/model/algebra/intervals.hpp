// Bounds on the value of an operation, from bounds on its operands.
#pragma once

#include <cmath>

#include "host/model/algebra/operations.hpp"

namespace episweep {

/// A value lies between these, unless it is NaN.
struct Bounds {
  double least = -HUGE_VAL;
  double most = HUGE_VAL;

  [[nodiscard]] bool is_one_value() const { return least == most; }
  [[nodiscard]] bool is_zero() const { return least == 0 && most == 0; }

  /// Those of a value that has either these or the other.
  [[nodiscard]] Bounds joined(Bounds other) const {
    return {std::fmin(least, other.least), std::fmax(most, other.most)};
  }
};

/// They hold however the operation is rounded, if no number is out by more than the share
/// `rounding` of itself. Arithmetic on small whole numbers, such as conditions, stays exact.
Bounds bounds_of(Op op, Bounds a, Bounds b, double rounding);

}  // namespace episweep
