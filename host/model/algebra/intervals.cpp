#include "host/model/algebra/intervals.hpp"

#include <algorithm>
#include <array>

namespace episweep {
namespace {

bool is_small_and_whole(double x) { return std::abs(x) < 4096 && x == std::floor(x); }

/// Of a result that has been worked out from a and b, and whose error is a share of `size`.
Bounds rounded(double value, double size, double a, double b, double rounding) {
  if (std::isnan(value)) {
    return {};
  }
  const bool is_exact = std::isinf(value) || (is_small_and_whole(a) && is_small_and_whole(b) &&
                                              value == std::floor(value));
  const double error = is_exact ? 0 : 4 * rounding * size;
  return {value - error, value + error};
}

Bounds bounds_of_sum(Bounds a, Bounds b, double rounding) {
  const auto end = [&](double x, double y) {
    return rounded(x + y, std::abs(x) + std::abs(y), x, y, rounding);
  };
  return {end(a.least, b.least).least, end(a.most, b.most).most};
}

/// Of a product or a quotient, which is at its extremes in the corners.
template <class Apply>
Bounds over_corners(Bounds a, Bounds b, double rounding, Apply apply) {
  Bounds all{HUGE_VAL, -HUGE_VAL};
  for (const double x : {a.least, a.most}) {
    for (const double y : {b.least, b.most}) {
      const double value = x == 0 || y == 0 ? 0 : apply(x, y);
      all = all.joined(rounded(value, std::abs(value), x, y, rounding));
    }
  }
  return all;
}

}  // namespace

Bounds bounds_of(Op op, Bounds a, Bounds b, double rounding) {
  const Operation& about = operation(op);
  switch (op) {
    case Op::negate:
      return {-a.most, -a.least};
    case Op::add:
      return bounds_of_sum(a, b, rounding);
    case Op::subtract:
      return bounds_of_sum(a, {-b.most, -b.least}, rounding);
    case Op::multiply:
    case Op::gate:
      return over_corners(a, b, rounding, [](double x, double y) { return x * y; });
    case Op::divide:
      if (b.least > 0 || b.most < 0) {
        return over_corners(a, b, rounding, [](double x, double y) { return x / y; });
      }
      return a.is_zero() ? a : Bounds{};
    case Op::or_default:
      return a.joined(b);
    case Op::magnitude:
      return {std::max({a.least, -a.most, 0.0}), std::max(-a.least, a.most)};
    case Op::floor:
    case Op::positive:
    case Op::not_below_zero:
    case Op::minimum:
    case Op::maximum:
      // These are exact, and never fall as an operand rises.
      return {about.value(a.least, b.least), about.value(a.most, b.most)};
    default:
      break;
  }
  if (!about.function) {
    return {};
  }
  if (const double at_zero = about.value(0, 0); a.is_zero() && is_small_and_whole(at_zero)) {
    return {at_zero, at_zero};
  }
  return {about.function->range.least, about.function->range.most};
}

}  // namespace episweep
