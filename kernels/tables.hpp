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
  [[nodiscard]] EPISWEEP_KERNEL V pack(long number) const {
    constexpr bool is_short = sizeof(typename NumberOf<V>::Type) == sizeof(float);
    if constexpr (team == 1 || lanes == 1) {
      const long own = number + member_in(0);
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
  template <Weighing How, int Twin, int Packs, int Block, int Columns, class V>
  EPISWEEP_APART void block_sums(int number, int index, V start, Cells<V> from, V* out) const {
    constexpr int part = Twin > 0 && Block == 8 ? 4 : Block;  // what the registers hold
    const int* places = indices + index;
    EPISWEEP_UNROLL
    for (int first = 0; first < Packs; first += part) {
      const int count = Columns > 0 ? Columns : places[0];
      const auto place = [&](int j) EPISWEEP_INLINED { return Columns > 0 ? j : places[j + 1]; };
      V sum[rows_with<Twin> * part];
      block_sum<How, Twin, part, Block>(number + first % Block * team, count, from, place, sum);
      EPISWEEP_ALWAYS_UNROLL
      for (int i = 0; i < rows_with<Twin> * part; ++i) {
        if (Packs % part == 0 || first + i % part < Packs) {
          out[first + i % part + i / part * Twin] =
              How == Weighing::sizes ? sum[i] + start : sum[i];
        }
      }
      if ((first + part) % Block == 0) {
        number += count * Block * team;
        places += Columns > 0 ? 0 : count + 1;
      }
    }
  }

  /// The same for a sparse matrix, in pieces: a pack of weights times one cell, or times a run of
  /// cells. Each pack has `Ones` and `Runs` of them, and those that it has more it counts.
  template <Weighing How, int Twin, int Packs, int Ones, int Runs, bool More, class V>
  EPISWEEP_APART void piece_sums(int number, int index, V start, Cells<V> from, V* out) const {
    const int* place = indices + index;
    const Cells<V> second{from.first + Twin};
    EPISWEEP_UNROLL
    for (int row = 0; row < Packs; ++row) {
      V sum[2][rows_with<Twin>] = {};
      const auto add = [&](bool is_run, int way) EPISWEEP_INLINED {
        const V weights = pack<V>(number);
        EPISWEEP_ALWAYS_UNROLL
        for (int i = 0; i < rows_with<Twin>; ++i) {
          const Cells<V> cells = i == 0 ? from : second;
          sum[way][i] =
              weighed<How>(weights, is_run ? cells.run(*place) : cells.one(*place), sum[way][i]);
        }
        ++place;
        number += team;
      };
      EPISWEEP_ALWAYS_UNROLL
      for (int piece = 0; piece < Ones + Runs; ++piece) {
        add(piece >= Ones, piece % 2);
      }
      EPISWEEP_ALWAYS_UNROLL
      for (int kind = 0; kind < (More ? smaller(team, 2) : 0); ++kind) {
        EPISWEEP_NEVER_UNROLL
        for (int left = *place++; left > 0; --left) {
          add(kind == 1, kind);
        }
      }
      EPISWEEP_ALWAYS_UNROLL
      for (int i = 0; i < rows_with<Twin>; ++i) {
        out[row + i * Twin] =
            How == Weighing::sizes ? sum[0][i] + sum[1][i] + start : sum[0][i] + sum[1][i];
      }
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
  template <int Twin>
  static constexpr int rows_with = Twin > 0 ? 2 : 1;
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
    EPISWEEP_UNROLL_LOADS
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

  /// `Count` packs of a block, for each of the rows.
  template <Weighing How, int Twin, int Count, int Block, class V, class PlaceOf>
  EPISWEEP_KERNEL void block_sum(int number, int count, Cells<V> from, PlaceOf place,
                                 V* out) const {
    // A team's `Narrow` holds two rows. They too share each load, which then serves two packs.
    constexpr bool in_pairs = team > 1 && lanes > 1 && is_narrow<V> && Count % 2 == 0;
    constexpr int sums = rows_with<Twin> * Count;
    constexpr int ways = sums <= 2 ? 4 : (sums <= 6 ? 2 : 1);
    V sum[ways][sums];
    EPISWEEP_ALWAYS_UNROLL
    for (int i = 0; i < ways * sums; ++i) {
      sum[i / sums][i % sums] = V{};
    }
    for_columns<ways>(count, [&](int way, int column) EPISWEEP_INLINED {
      const long first = number + long{column} * Block * team;
      V* own = sum[way];
      EPISWEEP_ALWAYS_UNROLL
      for (int i = 0; i < Count; i += in_pairs ? 2 : 1) {
        if constexpr (in_pairs) {
          const V weights = in_register(loaded<V>(short_numbers + first + long{i} * team));
          own[i] = weighed<How>(weights, of_part(from.first, place(column), 0), own[i]);
          own[i + 1] = weighed<How>(weights, of_part(from.first, place(column), 1), own[i + 1]);
        } else if constexpr (Twin > 0) {
          const V weights = in_register(pack<V>(first + long{i} * team));
          own[i] = weighed<How>(weights, from.one(place(column)), own[i]);
          own[Count + i] =
              weighed<How>(weights, cell(from.first + Twin, place(column)), own[Count + i]);
        } else {
          own[i] = weighed<How>(pack<V>(first + long{i} * team), from.one(place(column)), own[i]);
        }
      }
    });
    EPISWEEP_ALWAYS_UNROLL
    for (int i = sums; i < ways * sums; ++i) {
      sum[0][i % sums] = sum[0][i % sums] + sum[i / sums][i % sums];
    }
    EPISWEEP_ALWAYS_UNROLL
    for (int i = 0; i < sums; ++i) {
      if constexpr (in_pairs) {
        out[i] = interleaved(sum[0][i / 2 * 2], sum[0][i / 2 * 2 + 1], i % 2);
      } else {
        out[i] = sum[0][i];
      }
    }
  }
};

}  // namespace episweep::kernel
