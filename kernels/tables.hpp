// What a kernel is handed when it is loaded, and the long sums that read it.
//
// The entries of a model's arrays are here, so that changing them compiles nothing. So are the
// numbers and places that differ between the turns of a large model's loops.
#pragma once

#include "kernels/lanes/narrow.hpp"
#include "kernels/lanes/workspace.hpp"

namespace episweep::kernel {

/// How a long sum takes its weights. Zeros fill the gaps between them.
enum class Weighing {
  plain,
  guarded,  // a zero hides even a NaN
  sizes,    // without their signs
};

template <int Numbers, int Indices>
struct alignas(64) Tables {
  double numbers[Numbers];
  float short_numbers[Numbers];  // the same
  float pairs[2 * Numbers];      // and each twice, for the two rows of a team's `Narrow`
  int indices[Indices];

  /// A number for each member of the team, from this one on.
  template <class V>
  [[nodiscard]] EPISWEEP_KERNEL V pack(int number) const {
    constexpr bool is_short = sizeof(typename NumberOf<V>::Type) == sizeof(float);
    if constexpr (team == 1 || lanes == 1) {
      const int own = number + member_in(0);
      return is_short ? filled<V>(short_numbers[own]) : filled<V>(numbers[own]);
    } else if constexpr (is_narrow<V>) {
      return loaded<V>(pairs + 2L * number);
    } else {
      return is_short ? loaded<V>(short_numbers + number) : loaded<V>(numbers + number);
    }
  }

  /// Sets `Packs` packs to `start` plus a matrix times some cells. Each `Block` of packs has its
  /// own columns: from `index` on stand their count and their cells, unless they are just the first
  /// `Columns`. From `number` on stand the weights, as [block][column][pack][member].
  template <Weighing How, int Packs, int Block, int Columns, class V>
  EPISWEEP_APART void block_sums(int number, int index, V start, Cells<V> from, V* out) const {
    const int* places = indices + index;
    EPISWEEP_UNROLL
    for (int first = 0; first < Packs; first += Block) {
      const int count = Columns > 0 ? Columns : *places++;
      const auto place = [&](int j) EPISWEEP_INLINED { return Columns > 0 ? j : places[j]; };
      V sum[Block];
      block_sum<How, Block>(number, count, from, place, sum);
      EPISWEEP_ALWAYS_UNROLL
      for (int row = 0; row < Block; ++row) {
        if (Packs % Block == 0 || first + row < Packs) {
          out[first + row] = How == Weighing::sizes ? sum[row] + start : sum[row];
        }
      }
      number += count * Block * team;
      places += Columns > 0 ? 0 : count;
    }
  }

  /// The same for a sparse matrix, in pieces: a pack of weights times one cell, or times a run of
  /// cells. For each pack stand the counts of the two kinds, and then their first cells.
  template <Weighing How, int Packs, class V>
  EPISWEEP_APART void piece_sums(int number, int index, V start, Cells<V> from, V* out) const {
    const int* place = indices + index;
    EPISWEEP_UNROLL
    for (int row = 0; row < Packs; ++row) {
      V sum = start;
      V along{};
      const int* const runs = place + 2 + place[0];
      const int* const end = runs + place[1];
      EPISWEEP_NEVER_UNROLL
      for (place += 2; place < runs; ++place, number += team) {
        sum = weighed<How>(pack<V>(number), from.one(*place), sum);
      }
      EPISWEEP_NEVER_UNROLL
      for (; team > 1 && place < end; ++place, number += team) {
        along = weighed<How>(pack<V>(number), from.run(*place), along);
      }
      out[row] = team > 1 ? sum + along : sum;
    }
  }

  /// One sum, over the cells of the packs at(0) and on.
  template <Weighing How, int Packs, class V, class At>
  [[nodiscard]] EPISWEEP_KERNEL V total(int number, V start, At at) const {
    V even{};
    V odd{};
    EPISWEEP_UNROLL
    for (int i = 0; i + 1 < Packs; i += 2) {
      even = weighed<How>(pack<V>(number + i * team), at(i), even);
      odd = weighed<How>(pack<V>(number + (i + 1) * team), at(i + 1), odd);
    }
    if constexpr (Packs % 2 != 0) {
      even = weighed<How>(pack<V>(number + (Packs - 1) * team), at(Packs - 1), even);
    }
    return row_sum(even + odd) + start;
  }

 private:
  template <class V, class Number>
  static EPISWEEP_KERNEL V loaded(const Number* first) {
    V values;
    __builtin_memcpy(&values, first, sizeof values);
    return values;
  }

  template <Weighing How, class V>
  static EPISWEEP_KERNEL V weighed(V weight, V value, V sum) {
    const V more = mul_add(How == Weighing::sizes ? magnitude(weight) : weight, value, sum);
    if constexpr (How == Weighing::guarded) {
      return weight == V{} ? sum : more;
    } else {
      return more;
    }
  }

  /// Calls add(way, column). A few sums take turns over the columns, so that none waits for itself.
  template <int Ways, class Add>
  static EPISWEEP_KERNEL void for_columns(int count, Add add) {
    int column = 0;
    EPISWEEP_NEVER_UNROLL
    for (; column + Ways <= count; column += Ways) {
      EPISWEEP_ALWAYS_UNROLL
      for (int way = 0; way < Ways; ++way) {
        add(way, column + way);
      }
    }
    EPISWEEP_NEVER_UNROLL
    for (; Ways > 1 && column < count; ++column) {
      add(0, column);
    }
  }

  template <Weighing How, int Block, class V, class PlaceOf>
  EPISWEEP_KERNEL void block_sum(int number, int count, Cells<V> from, PlaceOf place,
                                 V* out) const {
    constexpr int ways = Block <= 2 ? 4 : (Block <= 6 ? 2 : 1);
    // The two rows of a team's `Narrow` share each load of the weights, which serves two packs.
    constexpr bool shares = team > 1 && lanes > 1 && is_narrow<V> && Block % 2 == 0;
    V sum[ways][Block];
    EPISWEEP_ALWAYS_UNROLL
    for (int i = 0; i < ways * Block; ++i) {
      sum[i / Block][i % Block] = V{};
    }
    for_columns<ways>(count, [&](int way, int column) EPISWEEP_INLINED {
      const long first = number + long{column} * Block * team;
      EPISWEEP_ALWAYS_UNROLL
      for (int row = 0; row < Block; ++row) {
        if constexpr (shares) {
          const V weights = loaded<V>(short_numbers + first + long{row / 2} * 2 * team);
          sum[way][row] =
              weighed<How>(weights, of_part(from.first, place(column), row % 2), sum[way][row]);
        } else {
          sum[way][row] = weighed<How>(pack<V>(static_cast<int>(first) + row * team),
                                       from.one(place(column)), sum[way][row]);
        }
      }
    });
    EPISWEEP_ALWAYS_UNROLL
    for (int i = Block; i < ways * Block; ++i) {
      sum[0][i % Block] = sum[0][i % Block] + sum[i / Block][i % Block];
    }
    EPISWEEP_ALWAYS_UNROLL
    for (int row = 0; row < Block; ++row) {
      if constexpr (shares) {
        out[row] = interleaved(sum[0][row / 2 * 2], sum[0][row / 2 * 2 + 1], row % 2);
      } else {
        out[row] = sum[0][row];
      }
    }
  }
};

}  // namespace episweep::kernel
