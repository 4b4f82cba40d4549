// Gaussian elimination, for matrices that are safe without pivoting: M-matrices, and 1/h - J.
//
// A matrix is kept by columns, each of which has the packs of its `Order` (see lanes/team.hpp).
// `Order::couples` says which entries can be other than zero, those that elimination fills
// included.
#pragma once

#include "kernels/lanes/workspace.hpp"

namespace episweep::kernel {

/// How many packs a square matrix takes.
template <class Order>
constexpr int square_packs = Order::size * Order::packs;

template <class Order>
EPISWEEP_KERNEL Matrix column_of(Matrix a, int j) {
  return a + long{j} * Order::packs;
}

/// Sets `Packs` packs to zero, and lets `set` write the other entries.
template <int Packs, class Set>
EPISWEEP_KERNEL void fill(Matrix a, Set set) {
  EPISWEEP_UNROLL_MATRIX
  for (int i = 0; i < Packs; ++i) {
    a[i] = real(0);
  }
  sync_team();
  set();
  sync_team();
}

/// Calls visit(pack, entry) for each entry of the diagonal. What that returns takes its place, in
/// the lanes that hold it. The other lanes hold other entries.
template <class Order, class Visit>
EPISWEEP_KERNEL void change_diagonal(Matrix a, Visit visit) {
  EPISWEEP_UNROLL_MATRIX
  for (int j = 0; j < Order::size; ++j) {
    const Place<Order> place(j);
    Real& entry = column_of<Order>(a, j)[place.pack];
    entry = place.with(visit(place.pack, entry), entry);
  }
}

template <class Order>
EPISWEEP_KERNEL void copy_diagonal(Matrix a, Real* out) {
  EPISWEEP_UNROLL_MATRIX
  for (int j = 0; j < Order::size; ++j) {
    const Place<Order> place(j);
    const Real entry = column_of<Order>(a, j)[place.pack];
    out[place.pack] = place.cell % team == 0 ? entry : place.with(entry, out[place.pack]);
  }
}

/// Takes `times` column k of L from the entries of b that come after element k.
template <class Order, class Vector>
EPISWEEP_KERNEL void eliminate(Matrix a, int k, const Place<Order>& place, Real times, Vector b) {
  const Matrix column = column_of<Order>(a, k);
  if constexpr (team > 1) {
    b[place.pack] = place.after(mul_add(-column[place.pack], times, b[place.pack]), b[place.pack]);
  }
  EPISWEEP_UNROLL_MATRIX
  for (int i = place.pack + 1; i < Order::packs; ++i) {
    if (Order::couples(i, k)) {
      b[i] = mul_add(-column[i], times, b[i]);
    }
  }
}

/// Replaces the matrix by L and U, with the reciprocals of the pivots on the diagonal.
template <class Order>
EPISWEEP_KERNEL void factorise(Matrix a) {
  EPISWEEP_UNROLL_MATRIX
  for (int k = 0; k < Order::size; ++k) {
    const Place<Order> place(k);
    const Matrix column = column_of<Order>(a, k);
    const Real inverse = real(1) / cell(column, place.cell);
    column[place.pack] =
        place.with(inverse, place.after(column[place.pack] * inverse, column[place.pack]));
    EPISWEEP_UNROLL_MATRIX
    for (int i = place.pack + 1; i < Order::packs; ++i) {
      if (Order::couples(i, k)) {
        column[i] = column[i] * inverse;
      }
    }
    EPISWEEP_UNROLL_MATRIX
    for (int j = k + 1; j < Order::size; ++j) {
      if (Order::couples(place.pack, j)) {
        // In a large matrix most multiples are zero, whatever the pattern allows.
        const Real times = cell(column_of<Order>(a, j), place.cell);
        if (Order::size <= 16 || any(times != real(0))) {
          eliminate<Order>(a, k, place, times, column_of<Order>(a, j));
        }
      }
    }
  }
}

/// Replaces b by the solution of A x = b, from the factors of A.
template <class Order>
EPISWEEP_MATRIX void substitute(Matrix a, Real* b) {
  EPISWEEP_UNROLL_MATRIX
  for (int k = 0; k + 1 < Order::size; ++k) {
    const Place<Order> place(k);
    eliminate<Order>(a, k, place, cell(b, place.cell), b);
  }
  EPISWEEP_UNROLL_MATRIX
  for (int k = Order::size - 1; k >= 0; --k) {
    const Place<Order> place(k);
    const Matrix column = column_of<Order>(a, k);
    const Real x = cell(b, place.cell) * cell(column, place.cell);
    b[place.pack] =
        place.with(x, place.before(mul_add(-column[place.pack], x, b[place.pack]), b[place.pack]));
    EPISWEEP_UNROLL_MATRIX
    for (int i = place.pack - 1; i >= 0; --i) {
      if (Order::couples(i, k)) {
        b[i] = mul_add(-column[i], x, b[i]);
      }
    }
  }
}

/// out = A x, where A has `Columns` columns of `Packs` packs.
template <int Packs, int Columns, class Vector, class Out>
EPISWEEP_KERNEL void multiply(Matrix a, Vector x, Out out) {
  for (int i = 0; i < Packs; ++i) {
    out[i] = real(0);
  }
  for (int j = 0; j < Columns; ++j) {
    const Real times = cell(x, j);
    if (Columns <= 16 || any(times != real(0))) {
      for (int i = 0; i < Packs; ++i) {
        out[i] = mul_add(a[j * Packs + i], times, out[i]);
      }
    }
  }
}

/// Column j of `size` times the identity.
template <class Order>
EPISWEEP_KERNEL void set_unit(int j, Real size, Real* out) {
  for (int i = 0; i < Order::packs; ++i) {
    out[i] = real(0);
  }
  const Place<Order> place(j);
  out[place.pack] = place.with(size, real(0));
}

template <class Order>
EPISWEEP_KERNEL Mask pivots_are_positive(Matrix factors) {
  Real pivots[Order::packs];
  copy_diagonal<Order>(factors, pivots);
  Mask positive = everywhere();
  EPISWEEP_UNROLL_MATRIX
  for (const Real pivot : pivots) {
    positive = positive & (pivot > real(0)) & is_finite(pivot);
  }
  return throughout(positive);
}

}  // namespace episweep::kernel
