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

}  // namespace episweep::kernel
