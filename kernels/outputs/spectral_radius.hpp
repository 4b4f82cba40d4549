// The largest magnitude among the eigenvalues of a matrix.
#pragma once

#include "kernels/linear.hpp"

namespace episweep::kernel {

/// The largest row sum of magnitudes.
template <int Size>
EPISWEEP_KERNEL Real matrix_norm(const Real* a) {
  Real norm = real(0);
  EPISWEEP_NEVER_UNROLL
  for (int i = 0; i < Size; ++i) {
    Real sum = real(0);
    EPISWEEP_UNROLL
    for (int j = 0; j < Size; ++j) {
      sum = sum + magnitude(a[i * Size + j]);
    }
    norm = is_nan(norm) ? norm : larger(norm, sum);
  }
  return norm;
}

/// The limit of |K^n|^(1/n), by repeated squaring. Unlike the power method it needs no dominant
/// eigenvalue, which the matrix of a disease with a vector lacks.
template <int Size>
EPISWEEP_KERNEL Real spectral_radius(Real* k) {
  if constexpr (Size == 1) {
    return magnitude(k[0]);
  }
  Real logarithm = real(0);
  Real weight = real(0.6931471805599453);
  Real norm = real(0);
  EPISWEEP_NEVER_UNROLL
  for (int round = 0; round < mantissa_bits + 8; ++round) {
    norm = matrix_norm<Size>(k);
    const Real scale = norm > real(0) ? power_of_two_below(norm) : real(1);
    logarithm = mul_add(to_real((same_bits<Int>(scale) >> mantissa_bits) - exponent_bias), weight,
                        logarithm);
    weight = weight * real(0.5);
    Real scaled[Size * Size];
    for (int i = 0; i < Size * Size; ++i) {
      scaled[i] = k[i] * reciprocal_of_power_of_two(scale);
    }
    for (int i = 0; i < Size * Size; ++i) {
      k[i] = real(0);
      for (int j = 0; j < Size; ++j) {
        k[i] = mul_add(scaled[i / Size * Size + j], scaled[j * Size + i % Size], k[i]);
      }
    }
  }
  return norm > real(0) ? exp(logarithm) : norm;
}

}  // namespace episweep::kernel
