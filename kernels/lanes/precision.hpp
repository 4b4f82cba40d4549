// The number type of one row, float64 unless EPISWEEP_FLOAT32 is defined.
#pragma once

#include "kernels/launch.hpp"

namespace episweep::kernel {

#ifdef EPISWEEP_FLOAT32
using Scalar = float;
using ScalarInt = int;
constexpr int mantissa_bits = 23;
constexpr ScalarInt exponent_bias = 127;
constexpr Scalar epsilon = 0x1p-23F;
constexpr Scalar near_overflow = 1e33F;
constexpr Scalar least_followed = 1e-30F;
constexpr Scalar least_reported = 1e-24F;
#define EPISWEEP_MATH(name) name##f
#define EPISWEEP_SETTINGS float32
#else
using Scalar = double;
using ScalarInt = long;  // the type that comparing vectors of double gives
constexpr int mantissa_bits = 52;
constexpr ScalarInt exponent_bias = 1023;
constexpr Scalar epsilon = 0x1p-52;
constexpr Scalar near_overflow = 1e300;
constexpr Scalar least_followed = 1e-150;  // so that the product of two states does not underflow
constexpr Scalar least_reported = 1e-130;
#define EPISWEEP_MATH(name) name
#define EPISWEEP_SETTINGS float64
#endif

constexpr int tail_bits = 8 * sizeof(Scalar) - 32;
constexpr ScalarInt bits_of_one = exponent_bias << mantissa_bits;
constexpr ScalarInt exponent_mask = (2 * exponent_bias + 1) << mantissa_bits;
constexpr ScalarInt magnitude_mask = exponent_mask | ((ScalarInt{1} << mantissa_bits) - 1);

using Settings = SettingsIn<Scalar>;

EPISWEEP_KERNEL const Settings& settings_of(const Launch& launch) {
  return launch.EPISWEEP_SETTINGS;
}

}  // namespace episweep::kernel
