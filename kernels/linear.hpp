// Gaussian elimination, for matrices that are safe without pivoting: M-matrices, and 1/h - J.
#pragma once

#include "kernels/lanes/lanes.hpp"

namespace episweep::kernel {

/// A pattern says which entries can be other than zero, those that elimination fills included.
struct Dense {
  static EPISWEEP_KERNEL bool couples(int /*row*/, int /*column*/) { return true; }
};

/// Replaces the matrix by L and U, with the reciprocals of the pivots on the diagonal.
template <int Size, class Pattern = Dense>
EPISWEEP_KERNEL void factorise(Real* a) {
  EPISWEEP_UNROLL
  for (int k = 0; k < Size; ++k) {
    a[k * Size + k] = real(1) / a[k * Size + k];
    EPISWEEP_UNROLL
    for (int i = k + 1; i < Size; ++i) {
      // In a large matrix most multiples are zero, whatever the pattern allows.
      if (Pattern::couples(i, k) && (Size <= 16 || any(a[i * Size + k] != real(0)))) {
        a[i * Size + k] = a[i * Size + k] * a[k * Size + k];
        EPISWEEP_UNROLL
        for (int j = k + 1; j < Size; ++j) {
          if (Pattern::couples(k, j)) {
            a[i * Size + j] = mul_add(-a[i * Size + k], a[k * Size + j], a[i * Size + j]);
          }
        }
      }
    }
  }
}

/// Replaces b by the solution of A x = b, from the factors of A.
template <int Size, class Pattern = Dense>
EPISWEEP_EQUATIONS void substitute(const Real* a, Real* b) {
  EPISWEEP_UNROLL
  for (int i = 1; i < Size; ++i) {
    EPISWEEP_UNROLL
    for (int j = 0; j < i; ++j) {
      if (Pattern::couples(i, j)) {
        b[i] = mul_add(-a[i * Size + j], b[j], b[i]);
      }
    }
  }
  EPISWEEP_UNROLL
  for (int i = Size - 1; i >= 0; --i) {
    EPISWEEP_UNROLL
    for (int j = Size - 1; j > i; --j) {
      if (Pattern::couples(i, j)) {
        b[i] = mul_add(-a[i * Size + j], b[j], b[i]);
      }
    }
    b[i] = b[i] * a[i * Size + i];
  }
}

template <int Size>
EPISWEEP_KERNEL Mask pivots_are_positive(const Real* factors) {
  Mask positive = everywhere();
  EPISWEEP_UNROLL
  for (int k = 0; k < Size; ++k) {
    positive = positive & (factors[k * Size + k] > real(0)) & is_finite(factors[k * Size + k]);
  }
  return positive;
}

}  // namespace episweep::kernel
