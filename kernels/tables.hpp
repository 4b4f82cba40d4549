// What a kernel is handed when it is loaded, and the long sums that read it.
//
// The entries of a model's arrays are here, so that changing them compiles nothing. So are the
// numbers and places that differ between the turns of a large model's loops.
#pragma once

#include "kernels/lanes/narrow.hpp"

namespace episweep::kernel {

template <int Numbers, int Indices>
struct Tables {
  double numbers[Numbers];
  float short_numbers[Numbers];  // the same
  int indices[Indices];

  /// Sets `Rows` values to `start` plus a matrix times `Columns` others, where at(j) is value j.
  /// From `index` on stand the places of the columns, and then of the rows. From `number` on stands
  /// the matrix, as [block][column][row of the block], so each value read serves a whole block.
  template <int Rows, int Columns, int Block, class Lanes, class At>
  EPISWEEP_KERNEL void dense_sums(int number, int index, Lanes start, At at) const {
    Lanes source[Columns];
    EPISWEEP_NEVER_UNROLL
    for (int column = 0; column < Columns; ++column) {
      source[column] = at(indices[index + column]);
    }
    const auto* weight = weights<Lanes>() + number;
    EPISWEEP_NEVER_UNROLL
    for (int first = 0; first < Rows; first += Block) {
      Lanes sum[Block];
      EPISWEEP_ALWAYS_UNROLL
      for (int row = 0; row < Block; ++row) {
        sum[row] = start;
      }
      EPISWEEP_NEVER_UNROLL
      for (int column = 0; column < Columns; ++column, weight += Block) {
        EPISWEEP_ALWAYS_UNROLL
        for (int row = 0; row < Block; ++row) {
          sum[row] = mul_add(filled<Lanes>(weight[row]), source[column], sum[row]);
        }
      }
      EPISWEEP_ALWAYS_UNROLL
      for (int row = 0; row < Block; ++row) {
        if (Rows % Block == 0 || first + row < Rows) {
          at(indices[index + Columns + first + row]) = sum[row];
        }
      }
    }
  }

  /// The same for a sparse matrix. For each row stand its place, its count of entries, and theirs.
  template <class Lanes, class At>
  EPISWEEP_KERNEL void sparse_sums(int rows, int number, int index, Lanes start, At at) const {
    const auto* weight = weights<Lanes>() + number;
    const int* place = indices + index;
    EPISWEEP_NEVER_UNROLL
    for (int row = 0; row < rows; ++row) {
      const int target = *place++;
      Lanes sum = start;
      EPISWEEP_NEVER_UNROLL
      for (int left = *place++; left > 0; --left) {
        sum = mul_add(filled<Lanes>(*weight++), at(*place++), sum);
      }
      at(target) = sum;
    }
  }

 private:
  template <class Lanes>
  [[nodiscard]] EPISWEEP_KERNEL const auto* weights() const {
    if constexpr (sizeof(typename NumberOf<Lanes>::Type) == sizeof(float)) {
      return short_numbers;
    } else {
      return numbers;
    }
  }
};

}  // namespace episweep::kernel
