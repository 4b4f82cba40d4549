// Sums that come out the same in any order, on the host and on a GPU.
//
// A sum is a long whole number. Each of its limbs stands for 32 bits and has 64, so additions need
// no carry, and any number of threads can make them at once.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel {

/// All that is added up starts from zeros, and changes only by these two.
#ifdef __CUDACC__
EPISWEEP_KERNEL void increase(U64& total, U64 amount) { atomicAdd(&total, amount); }
EPISWEEP_KERNEL void raise_to(U64& highest, U64 value) { atomicMax(&highest, value); }
EPISWEEP_KERNEL U64 bits_in(double x) { return static_cast<U64>(__double_as_longlong(x)); }
EPISWEEP_KERNEL double with_bits(U64 bits) {
  return __longlong_as_double(static_cast<long long>(bits));
}
#else
EPISWEEP_KERNEL void increase(U64& total, U64 amount) { total += amount; }
EPISWEEP_KERNEL void raise_to(U64& highest, U64 value) {
  highest = value > highest ? value : highest;
}
EPISWEEP_KERNEL U64 bits_in(double x) { return __builtin_bit_cast(U64, x); }
EPISWEEP_KERNEL double with_bits(U64 bits) { return __builtin_bit_cast(double, bits); }
#endif

constexpr int limb_bits = 32;
constexpr U64 limb_mask = 0xFFFFFFFF;
constexpr U64 sign_bit = U64{1} << 63U;
constexpr U64 bits_of_infinity = U64{0x7FF} << 52U;

EPISWEEP_KERNEL double two_to_the(int power) {
  return with_bits(static_cast<U64>(power + 1023) << 52U);
}

/// A finite number, as digits*2^exponent with a sign.
struct Digits {
  U64 digits;
  int exponent;
  bool is_negative;
};

EPISWEEP_KERNEL Digits digits_of(double x, int shift = 0) {
  const U64 bits = bits_in(x);
  const auto field = static_cast<int>((bits & ~sign_bit) >> 52U);
  const U64 fraction = bits & ((U64{1} << 52U) - 1);
  return {field > 0 ? fraction | (U64{1} << 52U) : fraction, (field > 0 ? field : 1) - 1075 + shift,
          bits >= sign_bit};
}

/// The first limb's lowest bit stands for 1. What lies below that is left out.
EPISWEEP_KERNEL void add_digits(U64* limbs, Digits term) {
  const int first = term.exponent >> 5;
  const auto offset = static_cast<U32>(term.exponent & (limb_bits - 1));
  const U64 low = term.digits << offset;
  const U64 pieces[3] = {low & limb_mask, low >> 32U, (term.digits >> 1U) >> (63 - offset)};
  EPISWEEP_ALWAYS_UNROLL
  for (int i = 0; i < 3; ++i) {
    if (pieces[i] != 0 && first + i >= 0) {
      increase(limbs[first + i], term.is_negative ? 0 - pieces[i] : pieces[i]);
    }
  }
}

/// Adds count*a*b. The digits have 53 bits at most, and the count 21.
EPISWEEP_KERNEL void add_product(U64* limbs, U32 count, Digits a, Digits b) {
  constexpr int width = 21;
  constexpr U64 mask = (U64{1} << width) - 1;
  const auto shortened = [](Digits x) {
    return (x.digits & limb_mask) == 0
               ? Digits{x.digits >> 32U, x.exponent + limb_bits, x.is_negative}
               : x;
  };
  a = shortened(a);
  b = shortened(b);
  EPISWEEP_NEVER_UNROLL
  for (int i = 0; (a.digits >> (width * i)) != 0; ++i) {
    EPISWEEP_NEVER_UNROLL
    for (int j = 0; (b.digits >> (width * j)) != 0; ++j) {
      const U64 product =
          count * ((a.digits >> (width * i)) & mask) * ((b.digits >> (width * j)) & mask);
      add_digits(limbs, {product, a.exponent + b.exponent + width * (i + j),
                         a.is_negative != b.is_negative});
    }
  }
}

}  // namespace episweep::kernel
