// The lane type of a CUDA thread: one row, in plain scalars.
#pragma once

#include "kernels/lanes/precision.hpp"

namespace episweep::kernel {

using Real = Scalar;
using Int = ScalarInt;
using Mask = bool;
constexpr int lanes = 1;

/// The leading 32 bits of an `Int`, which take one register.
using Head = int;
EPISWEEP_KERNEL Head head_of(Int x) { return static_cast<Head>(x >> tail_bits); }
EPISWEEP_KERNEL Int from_head(Head x) { return x * (Int{1} << tail_bits); }

EPISWEEP_KERNEL bool any(Mask mask) { return mask; }
EPISWEEP_KERNEL Real to_real(Int value) { return static_cast<Real>(value); }

template <class Value>
EPISWEEP_KERNEL Value lane_of(Value value, int /*lane*/) {
  return value;
}

template <class Value>
EPISWEEP_KERNEL void set_lane(Value& values, int /*lane*/, Value value) {
  values = value;
}

EPISWEEP_KERNEL Int lane_numbers() { return 0; }

template <class Action>
EPISWEEP_KERNEL void for_each_lane(Mask mask, Action action) {
  if (mask) {
    action(0);
  }
}

template <class To, class From>
EPISWEEP_KERNEL To same_bits(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

EPISWEEP_KERNEL Real mul_add(Real a, Real b, Real c) { return ::EPISWEEP_MATH(fma)(a, b, c); }
EPISWEEP_KERNEL Real magnitude(Real x) { return ::EPISWEEP_MATH(fabs)(x); }
EPISWEEP_KERNEL Real pow(Real x, Real y) { return ::EPISWEEP_MATH(pow)(x, y); }

#define EPISWEEP_LIBRARY_FUNCTION(name) \
  EPISWEEP_KERNEL Real name(Real x) { return ::EPISWEEP_MATH(name)(x); }
EPISWEEP_LIBRARY_FUNCTION(sqrt)
EPISWEEP_LIBRARY_FUNCTION(exp)
EPISWEEP_LIBRARY_FUNCTION(expm1)
EPISWEEP_LIBRARY_FUNCTION(floor)
EPISWEEP_LIBRARY_FUNCTION(log)
EPISWEEP_LIBRARY_FUNCTION(sin)
EPISWEEP_LIBRARY_FUNCTION(cos)
EPISWEEP_LIBRARY_FUNCTION(tan)
EPISWEEP_LIBRARY_FUNCTION(sinh)
EPISWEEP_LIBRARY_FUNCTION(cosh)
EPISWEEP_LIBRARY_FUNCTION(tanh)
EPISWEEP_LIBRARY_FUNCTION(atan)

}  // namespace episweep::kernel
