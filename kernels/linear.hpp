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

/// Calls visit(pack) for those of a column that can be other than zero, on one side of the pack
/// that has its diagonal.
template <class Order, bool Below, class Visit>
EPISWEEP_KERNEL void for_coupled(int column, int diagonal, Visit visit) {
  if constexpr (Order::is_listed) {
    const int end = Order::listed(2 * column + (Below ? 2 : 1));
    EPISWEEP_NEVER_UNROLL
    for (int j = Order::listed(2 * column + (Below ? 1 : 0)); j < end; ++j) {
      visit(Order::listed(j));
    }
  } else {
    EPISWEEP_UNROLL_MATRIX
    for (int i = Below ? diagonal + 1 : 0; i < (Below ? Order::packs : diagonal); ++i) {
      if (Order::couples(i, column)) {
        visit(i);
      }
    }
  }
}

/// Takes `times` column k of L from the entries of b that come after element k.
template <class Order, class Vector>
EPISWEEP_KERNEL void eliminate(Matrix a, int k, const Place<Order>& place, Real times, Vector b) {
  const Matrix column = column_of<Order>(a, k);
  if constexpr (team > 1) {
    b[place.pack] = place.after(mul_add(-column[place.pack], times, b[place.pack]), b[place.pack]);
  }
  for_coupled<Order, true>(
      k, place.pack, [&](int i) EPISWEEP_INLINED { b[i] = mul_add(-column[i], times, b[i]); });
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
    for_coupled<Order, true>(k, place.pack,
                             [&](int i) EPISWEEP_INLINED { column[i] = column[i] * inverse; });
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
    for_coupled<Order, false>(k, place.pack,
                              [&](int i) EPISWEEP_INLINED { b[i] = mul_add(-column[i], x, b[i]); });
  }
}

/// Replaces B by B A^-1, from the factors of A. B's columns have `Packs` packs.
template <class Order, int Packs>
EPISWEEP_KERNEL void divide_by(Matrix a, Matrix b) {
  const auto take_columns = [&](int j, int first, int end) EPISWEEP_INLINED {
    const Matrix column = column_of<Order>(a, j);
    for (int pack = first / team; pack * team < end; ++pack) {
      if (Order::size > 16 && !any(column[pack] != real(0))) {
        continue;
      }
      for (int k = larger(first, pack * team); k < smaller(end, (pack + 1) * team); ++k) {
        const Real times = cell(column, k);
        for (int i = 0; i < Packs; ++i) {
          b[j * Packs + i] = mul_add(-b[k * Packs + i], times, b[j * Packs + i]);
        }
      }
    }
  };
  for (int j = 0; j < Order::size; ++j) {
    take_columns(j, 0, j);
    const Real inverse = cell(column_of<Order>(a, j), j);
    for (int i = 0; i < Packs; ++i) {
      b[j * Packs + i] = b[j * Packs + i] * inverse;
    }
  }
  for (int j = Order::size - 2; j >= 0; --j) {
    take_columns(j, j + 1, Order::size);
  }
}

/// out = A x, where A has `Columns` columns of `Packs` packs.
template <int Packs, int Columns, class Vector, class Out>
EPISWEEP_KERNEL void multiply(Matrix a, Vector x, Out out) {
  constexpr int block = Packs < 4 ? Packs : 4;
  for (int first = 0; first < Packs; first += block) {
    const int from = smaller(first, Packs - block);
    Real sum[block] = {};
    for (int j = 0; j < Columns; ++j) {
      const Real times = cell(x, j);
      EPISWEEP_ALWAYS_UNROLL
      for (int i = 0; i < block; ++i) {
        sum[i] = mul_add(a[j * Packs + from + i], times, sum[i]);
      }
    }
    EPISWEEP_ALWAYS_UNROLL
    for (int i = 0; i < block; ++i) {
      out[from + i] = sum[i];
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
