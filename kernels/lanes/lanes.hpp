// The arithmetic that every method is written in. `Real`, `Int` and `Mask` hold one value for each
// row in flight; `mask ? a : b`, `&`, `|` and `!` work lane by lane on both targets.
#pragma once

#include "kernels/lanes/precision.hpp"

#ifdef __CUDACC__
#include "kernels/lanes/cuda_thread.hpp"
#else
#include "kernels/lanes/cpu_functions.hpp"
#endif

namespace episweep::kernel {

/// One lane of `Real`, or of `Narrow` (see narrow.hpp), and the integers that hold their bits.
template <class Lanes>
struct NumberOf {
  using Type = Scalar;
  using Bits = Int;
  using Mask = kernel::Mask;
  static constexpr ScalarInt one = bits_of_one;
  static constexpr ScalarInt doubling = ScalarInt{1} << mantissa_bits;

  static EPISWEEP_KERNEL Head head(Bits bits) { return head_of(bits); }
  static EPISWEEP_KERNEL Bits bits(Head head) { return from_head(head); }
};

template <class Lanes>
using BitsOf = typename NumberOf<Lanes>::Bits;

template <class Lanes>
using MaskOf = typename NumberOf<Lanes>::Mask;

template <class Lanes>
constexpr bool is_narrow = sizeof(typename NumberOf<Lanes>::Type) < sizeof(Scalar);

/// The same value in every lane.
template <class Lanes, class Number>
EPISWEEP_KERNEL Lanes filled(Number value) {
  return static_cast<typename NumberOf<Lanes>::Type>(value) - Lanes{};
}

template <class Number>
EPISWEEP_KERNEL Real real(Number value) {
  return filled<Real>(value);
}

EPISWEEP_KERNEL Int whole(ScalarInt value) { return value + Int{}; }
EPISWEEP_KERNEL Mask everywhere() { return real(0) < real(1); }
EPISWEEP_KERNEL Mask nowhere() { return real(1) < real(0); }

template <class Lanes = Real>
EPISWEEP_KERNEL Lanes infinity() {
  return same_bits<Lanes>(2 * NumberOf<Lanes>::one + NumberOf<Lanes>::doubling + BitsOf<Lanes>{});
}

EPISWEEP_KERNEL Real not_a_number() {
  return same_bits<Real>(whole(exponent_mask | (ScalarInt{1} << (mantissa_bits - 1))));
}

/// These two give `b` if either is NaN.
template <class Value>
EPISWEEP_KERNEL Value larger(Value a, Value b) {
  return a > b ? a : b;
}

template <class Value>
EPISWEEP_KERNEL Value smaller(Value a, Value b) {
  return a < b ? a : b;
}

/// The same, for two numbers of which one at most is negative, and neither is NaN. A GPU compares
/// their bits, which spares its float64 units.
template <class Lanes>
EPISWEEP_KERNEL Lanes greater_size(Lanes a, Lanes b) {
  using Bits = BitsOf<Lanes>;
  return lanes == 1 ? (same_bits<Bits>(a) > same_bits<Bits>(b) ? a : b) : larger(a, b);
}

template <class Lanes>
EPISWEEP_KERNEL Lanes lesser_size(Lanes a, Lanes b) {
  using Bits = BitsOf<Lanes>;
  return lanes == 1 ? (same_bits<Bits>(a) < same_bits<Bits>(b) ? a : b) : smaller(a, b);
}

EPISWEEP_KERNEL Mask is_finite(Real x) { return magnitude(x) < infinity(); }
EPISWEEP_KERNEL Mask is_nan(Real x) { return !(x <= infinity()); }

/// A scenario marks the parameters that it leaves alone with NaN.
EPISWEEP_KERNEL Real or_default(Real value, Real fallback) {
  return is_nan(value) ? fallback : value;
}

/// Conditions are 1 or 0, or NaN where they cannot be decided.
EPISWEEP_KERNEL Real positive(Real x) { return x > real(0) ? real(1) : (is_nan(x) ? x : real(0)); }

template <class Lanes>
EPISWEEP_KERNEL Lanes gate(Lanes condition, Lanes x) {
  return condition == Lanes{} ? Lanes{} : condition * x;
}

/// Unlike `smaller` and `larger`, these give NaN if either is.
EPISWEEP_KERNEL Real minimum(Real a, Real b) { return is_nan(b) ? b : smaller(b, a); }
EPISWEEP_KERNEL Real maximum(Real a, Real b) { return is_nan(b) ? b : larger(b, a); }

EPISWEEP_KERNEL Real not_below_zero(Real x) { return larger(real(0), x); }

/// 1/(1 + exp(-x)), which does not overflow.
EPISWEEP_KERNEL Real logistic(Real x) {
  const Real tail = exp(-magnitude(x));
  return (x < real(0) ? tail : real(1)) / (real(1) + tail);
}

/// (log2|x| + the exponent's bias) in fixed point, to within 0.09: the number's own bits.
EPISWEEP_KERNEL Int log_bits(Real x) { return same_bits<Int>(x) & magnitude_mask; }

/// On a GPU by its bits, which spares the float64 units.
EPISWEEP_KERNEL Mask is_zero(Real x) { return lanes == 1 ? log_bits(x) == whole(0) : x == real(0); }

/// The largest power of two that is at most x, and the exact reciprocal of such a power.
EPISWEEP_KERNEL Real power_of_two_below(Real x) {
  return same_bits<Real>(same_bits<Int>(x) & exponent_mask);
}

template <class Lanes>
EPISWEEP_KERNEL Lanes reciprocal_of_power_of_two(Lanes x) {
  return same_bits<Lanes>(2 * NumberOf<Lanes>::one - same_bits<BitsOf<Lanes>>(x));
}

}  // namespace episweep::kernel
