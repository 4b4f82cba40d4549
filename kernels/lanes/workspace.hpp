// Where a large model keeps its matrices, and where the members of a team show each other values.
//
// A CPU has both on its stack. A GPU's driver sets a stack aside for every thread that the card
// could hold, so there the matrices are in global memory, for just the threads that run. A team
// exchanges values in shared memory, or beside the matrices if they are too many.
#pragma once

#include "kernels/lanes/team.hpp"

namespace episweep::kernel {

#if defined(__CUDACC__) && defined(EPISWEEP_LOOPED)

constexpr int matrix_packs = EPISWEEP_MATRIX_PACKS;
constexpr int exchange_cells = EPISWEEP_EXCHANGE_CELLS;
constexpr int block_warps = block_threads / warp_threads;

/// Of the 100 kB or so that a multiprocessor has, this leaves room for four blocks.
constexpr int most_shared_cells = 24576 / sizeof(Scalar);
constexpr int exchange_cells_a_warp = exchange_cells * (warp_threads / team);
constexpr bool exchanges_in_shared = block_warps * exchange_cells_a_warp <= most_shared_cells;

/// A warp's. Its threads' values alternate, so that they are read together.
struct Workspace {
  Scalar matrices[room_for<matrix_packs * warp_threads>];
  Scalar exchange[exchanges_in_shared ? 1 : exchange_cells_a_warp];
};

EPISWEEP_KERNEL Workspace*& own_workspace() {
  __shared__ Workspace* of_warps[block_warps];
  return of_warps[threadIdx.x / warp_threads];
}

EPISWEEP_KERNEL void take_workspace(Workspace& workspace) {
  if (threadIdx.x % warp_threads == 0) {
    own_workspace() = &workspace;
  }
  __syncwarp();
}

EPISWEEP_KERNEL Scalar* own_exchange() {
  if constexpr (exchanges_in_shared) {
    __shared__ Scalar cells[room_for<block_warps * exchange_cells_a_warp>];
    return cells + U64{threadIdx.x / team} * exchange_cells;
  } else {
    return own_workspace()->exchange + U64{threadIdx.x % warp_threads / team} * exchange_cells;
  }
}

/// Stands for a pointer to packs.
struct Matrix {
  Scalar* first;

  EPISWEEP_KERNEL Real& operator[](long i) const { return first[i * warp_threads]; }
  EPISWEEP_KERNEL Matrix operator+(long i) const { return {first + i * warp_threads}; }
};

EPISWEEP_KERNEL Real cell(Matrix packs, int j) { return from_member(packs[j / team], j % team); }

/// Only one may be in use at a time.
template <int Packs>
struct Matrices {
  static_assert(Packs <= matrix_packs);

  [[nodiscard]] EPISWEEP_KERNEL Matrix first() const {
    return {own_workspace()->matrices + threadIdx.x % warp_threads};
  }
};

/// Each member writes its value to the cell at its place in `cells`, unless that is negative.
EPISWEEP_KERNEL void scatter(Matrix packs, const int* cells, Real values) {
  if (const int j = cells[member_in(0)]; j >= 0) {
    (&packs[j / team])[j % team - member_in(0)] = values;
  }
}

#else

struct Workspace {};
EPISWEEP_KERNEL void take_workspace(Workspace& /*workspace*/) {}

using Matrix = Real*;

template <int Packs>
struct Matrices {
  Real all[room_for<Packs>];

  [[nodiscard]] EPISWEEP_KERNEL Matrix first() { return all; }
};

#if defined(EPISWEEP_TEAM)
EPISWEEP_KERNEL void scatter(Matrix packs, const int* cells, Real values) {
  EPISWEEP_ALWAYS_UNROLL
  for (int member = 0; member < team; ++member) {
    if (cells[member] >= 0) {
      reinterpret_cast<Word*>(packs)[cells[member]] = same_bits<Int>(values)[member];
    }
  }
}
#endif

#endif

/// Some packs of an array, whose cells any member can read.
template <class V>
struct Cells {
  const V* first;

  /// Cell j in every lane; cells j and on; and for each member the cell at its place in `places`.
  [[nodiscard]] EPISWEEP_KERNEL V one(int j) const {
    return lanes == 1 ? first[j] : cell(first, j);
  }

#if defined(EPISWEEP_TEAM) && !defined(__CUDACC__)
  [[nodiscard]] EPISWEEP_KERNEL V run(int j) const {
    V values;
    __builtin_memcpy(&values, reinterpret_cast<const Word*>(first) + j, sizeof values);
    return values;
  }

  [[nodiscard]] EPISWEEP_KERNEL V at(const int* places) const {
    Int values{};
    EPISWEEP_ALWAYS_UNROLL
    for (int member = 0; member < team; ++member) {
      values[member] = reinterpret_cast<const Word*>(first)[places[member]];
    }
    return same_bits<V>(values);
  }

  /// The same, where `start` is the first of the places if they follow each other, and else -1.
  [[nodiscard]] EPISWEEP_KERNEL V at(const int* places, int start) const {
    return start >= 0 ? run(start) : at(places);
  }
#else
  [[nodiscard]] EPISWEEP_KERNEL V run(int j) const { return first[j + member_in(0)]; }

  [[nodiscard]] EPISWEEP_KERNEL V at(const int* places, int /*start*/ = 0) const {
    return first[places[member_in(0)]];
  }
#endif
};

/// A GPU's threads copy the packs to their exchange, from cell `Offset` on.
template <int Packs, int Offset, class V>
EPISWEEP_KERNEL Cells<V> shown(const V* packs) {
#if defined(EPISWEEP_TEAM) && defined(__CUDACC__)
  static_assert(Offset + Packs * team <= exchange_cells);
  V* cells = reinterpret_cast<V*>(own_exchange() + Offset);
  sync_team();
  EPISWEEP_UNROLL
  for (int pack = 0; pack < Packs; ++pack) {
    cells[cell_in(pack, 0)] = packs[pack];
  }
  sync_team();
  return {cells};
#else
  return {packs};
#endif
}

}  // namespace episweep::kernel
