// The largest magnitude among the eigenvalues of a matrix.
#pragma once

#include "kernels/linear.hpp"

namespace episweep::kernel {

/// The largest row sum of magnitudes.
template <int Size>
EPISWEEP_KERNEL Real matrix_norm(Matrix a) {
  constexpr int packs = packs_for<Size>;
  Real norm = real(0);
  EPISWEEP_NEVER_UNROLL
  for (int i = 0; i < packs; ++i) {
    Real sum = real(0);
    EPISWEEP_UNROLL_MATRIX
    for (int j = 0; j < Size; ++j) {
      sum = sum + magnitude(a[j * packs + i]);
    }
    norm = is_nan(norm) ? norm : larger(norm, sum);
  }
  const Real largest = row_largest(norm);
  return somewhere(is_nan(norm)) ? not_a_number() : largest;
}

/// The limit of |K^n|^(1/n), by repeated squaring. Unlike the power method it needs no dominant
/// eigenvalue, which the matrix of a disease with a vector lacks. `scaled` is room for a copy.
template <int Size>
EPISWEEP_KERNEL Real spectral_radius(Matrix k, Matrix scaled) {
  using Order = OneArray<Size>;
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
    for (int i = 0; i < square_packs<Order>; ++i) {
      scaled[i] = k[i] * reciprocal_of_power_of_two(scale);
    }
    for (int j = 0; j < Size; ++j) {
      multiply<Order::packs, Size>(scaled, column_of<Order>(scaled, j), column_of<Order>(k, j));
    }
  }
  return norm > real(0) ? exp(logarithm) : norm;
}

}  // namespace episweep::kernel
