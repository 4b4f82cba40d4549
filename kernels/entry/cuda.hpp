// Solves a batch on a GPU, one row a thread at a time.
#pragma once

#include "kernels/draws/inputs.hpp"
#include "kernels/row.hpp"

namespace episweep::kernel {

EPISWEEP_KERNEL U32 thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

/// Each thread derives the parameters of one row from the row's index. This is a launch of its
/// own, since in the solver a whole warp would wait while one thread drew.
EPISWEEP_KERNEL void draw_on_device(const Design& design, U64 first_row, U32 rows, double* inputs) {
  const U32 row = thread_number();
  if (row >= rows) {
    return;
  }
  EPISWEEP_NEVER_UNROLL
  for (U32 i = 0; i < design.inputs; ++i) {
    if (design.rules[i].source != Source::host) {
      inputs[static_cast<U64>(i) * rows + row] = input_value(design, i, first_row + row);
    }
  }
}

/// Each thread copies one word of the tables to where the kernel reads them.
template <class Tables>
EPISWEEP_KERNEL void load_on_device(Tables& tables, const U32* words, U32 count) {
  if (thread_number() < count) {
    reinterpret_cast<U32*>(&tables)[thread_number()] = words[thread_number()];
  }
}

/// What a thread keeps beside its row.
template <class Model, bool Mixes>
struct Stepper {
  template <class ThreadRow>
  EPISWEEP_KERNEL void take_up(const ThreadRow& /*row*/, const Launch& /*launch*/) {}

  template <class ThreadRow>
  EPISWEEP_KERNEL void advance(ThreadRow& row, const Launch& launch, U32 /*turn*/) {
    SearchAtOnce at_once;
    row.advance(launch, at_once);
  }
};

template <class Model>
struct Stepper<Model, true> {
  using Steps = MixedSteps<Model>;
  using ThreadRow = typename Steps::Rows;

  NarrowConstants<Model> constants;

  EPISWEEP_KERNEL void take_up(const ThreadRow& row, const Launch& launch) {
    constants.set(row.at, row.at, settings_of(launch));
  }

  /// `turn` is the same for all the threads of a warp. While one of them takes a step in float64
  /// the others wait, so such steps are saved up for every eighth turn, unless a row needs many.
  EPISWEEP_KERNEL void advance(ThreadRow& row, const Launch& launch, U32 turn) {
    if (!Steps::waiting(row)) {
      SearchAtOnce at_once;
      Steps::advance(&row, constants, launch, at_once);
    } else if (turn % 8 == 0 || row.memory.wide_next > 4) {
      ThreadRow copy = row;
      const Launch own = launch;
      advance_wide(copy, own);
      row = copy;
    }
  }

  /// It works on a copy in local memory, so that its series take no registers from the other steps.
  static EPISWEEP_CALLED void advance_wide(ThreadRow& row, const Launch& launch) {
    SearchAtOnce at_once;
    EPISWEEP_NEVER_UNROLL
    for (int attempt = 0; attempt < 2 && Steps::waiting(row); ++attempt) {
      Steps::advance_wide(row, launch, at_once);
    }
  }
};

/// A thread starts on the row of its own number and takes the next free one when that ends. When
/// its budget of steps is spent it parks the row, and the host launches again.
template <class Model, class Method, int Pass>
EPISWEEP_KERNEL void solve_on_device(const Launch& launch, const Continuation& continuation) {
  using ThreadRow = Row<Model, Method>;
  constexpr Int wants_row = -1;
  constexpr Int retired = -2;
  ThreadRow& parked = static_cast<ThreadRow*>(continuation.parked)[thread_number()];
  ThreadRow row;
  Stepper<Model, Method::mixes> stepper;
  U32 index = thread_number();
  bool again = false;
  if (continuation.first != 0) {
    row.index = wants_row;
  } else {
    row = parked;
    stepper.take_up(row, launch);
  }
  if (row.index == retired) {
    return;
  }
  EPISWEEP_NEVER_UNROLL
  for (U32 spent = 0;; ++spent) {
    if (row.index == wants_row) {
      while (!again && index < launch.rows && !claim<Pass>(launch, index)) {
        index = gridDim.x * blockDim.x + atomicAdd(&continuation.counters[0], 1U);
      }
      if (index >= launch.rows) {
        parked.index = retired;
        return;
      }
      row.begin(launch, static_cast<Int>(index), true, again);
      stepper.take_up(row, launch);
    }
    if (spent >= continuation.budget) {
      break;
    }
    if constexpr (Model::strides) {
      if (row.at.running() && row.can_stride(settings_of(launch))) {
        EPISWEEP_NEVER_UNROLL
        for (int step = 1; step <= ThreadRow::stride; ++step, ++spent) {
          row.step_unchecked(settings_of(launch), step);
        }
        row.count_stride(settings_of(launch));
      }
    }
    if (row.at.running()) {
      stepper.advance(row, launch, spent);
    }
    if (!row.at.running()) {
      again = row.must_begin_again();
      if (again) {
        index = static_cast<U32>(row.index);
      } else {
        row.finish(launch, true);
        index = gridDim.x * blockDim.x + atomicAdd(&continuation.counters[0], 1U);
      }
      row.index = wants_row;
    }
  }
  parked = row;
  atomicAdd(&continuation.counters[1], 1U);
}

}  // namespace episweep::kernel
