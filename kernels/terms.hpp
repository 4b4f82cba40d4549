// Where the terms of a step's series are kept. x[i][k] is term k of series i in either layout.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel {

#ifdef EPISWEEP_LOOPED

/// A large model's loops go through one term of many series, so those lie together.
constexpr int series_stride = EPISWEEP_LOOPED;

template <class V>
struct Series {
  V* first;

  EPISWEEP_KERNEL V& operator[](int k) const { return first[static_cast<long>(k) * series_stride]; }
};

template <class V>
using GivenSeries = Series<V>;

template <class V>
EPISWEEP_KERNEL Series<V> recalled(Series<V> series) {
  return series;
}

template <class V, int Count, int Order>
struct Terms {
  static_assert(Count <= series_stride);
  mutable V all[(Order + 1) * series_stride];

  EPISWEEP_KERNEL Series<V> operator[](int i) const { return {all + i}; }
};

#else

template <class V>
using Series = V*;

template <class V>
using GivenSeries = const V*;

template <class V, int Count, int Order>
using Terms = V[room_for<Count>][Order + 1];

#endif

/// Which part of `Model::transform` to do. On a CPU, two rows with teams go through its stages
/// together, so that they share each load of a matrix. The second row's terms are `Twin` packs on.
template <int Only = -1, int Twin = 0>
struct Stage {
  static constexpr int only = Only;
  static constexpr int twin = Twin;
};

/// Calls visit(k) from `First` up to `End`. Unrolled code has k as a constant from the start, which
/// lets the compiler unroll the loops that depend on it.
template <int First, int End, bool Compact = false, class Visit>
EPISWEEP_KERNEL void for_rising(const Visit& visit) {
  if constexpr (Compact || !has_unrolled_terms) {
    EPISWEEP_NEVER_UNROLL
    for (int k = First; k < End; ++k) {
      visit(k);
    }
  } else if constexpr (End - First == 1) {
    visit(First);
  } else if constexpr (End > First) {
    for_rising<First, (First + End) / 2>(visit);
    for_rising<(First + End) / 2, End>(visit);
  }
}

/// Joins of(0) and on up to `Count`, in two halves that need not wait for each other.
template <int Count, class Value, class Of, class Join>
EPISWEEP_KERNEL Value folded(Value none, Of of, Join join) {
  Value even = Count > 0 ? of(0) : none;
  Value odd = Count > 1 ? of(1) : none;
  EPISWEEP_UNROLL
  for (int i = 2; i + 1 < Count; i += 2) {
    even = join(of(i), even);
    odd = join(of(i + 1), odd);
  }
  return join(Count > 2 && Count % 2 != 0 ? join(of(Count - 1), even) : even, odd);
}

/// Calls visit(i, k) for `Count` series, with k falling from `First` to `Last`, as Horner's rule
/// needs. A few series take turns, so that no sum waits for itself. Of many, each is finished in a
/// register.
template <int Count, int First, int Last, bool Compact = false, class Visit>
EPISWEEP_KERNEL void for_falling_terms(Visit visit) {
  if constexpr (Compact || (is_looped && !is_unrolled)) {
    EPISWEEP_NEVER_UNROLL
    for (int i = 0; i < Count; ++i) {
      EPISWEEP_ALWAYS_UNROLL
      for (int k = First; k >= Last; --k) {
        visit(i, k);
      }
    }
  } else {
    EPISWEEP_UNROLL
    for (int k = First; k >= Last; --k) {
      keep_order();
      EPISWEEP_UNROLL
      for (int i = 0; i < Count; ++i) {
        visit(i, k);
      }
    }
  }
}

}  // namespace episweep::kernel
