// What the host hands to a compiled kernel, and the status that it gets back for each row.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel {

/// These codes are stored in result files: add to them, never renumber.
enum Status : U8 {
  not_computed = 0,  // inside a kernel: still running
  ok = 1,
  not_finite = 2,
  step_limit = 3,
  step_too_small = 4,
  negative = 5,
  no_series = 6,
  chattering = 7,
  underflow = 8,
  negative_rate = 9,
  fractional = 10,
  event_limit = 11,
};

/// The status of a shared beginning that has come to its fork. No result has it.
constexpr int at_fork = 255;

/// Under `auto` a batch goes through these in turn. They too are stored.
enum RowMethod : U8 { by_none = 0, by_msdtm = 1, by_dopri5 = 2, by_rosenbrock = 3 };

/// The solver's settings. A row's clock counts from `start`, so that float32 keeps its digits
/// when the start is a calendar year.
template <class Number>
struct SettingsIn {
  Number start;
  Number span;
  Number rtol;
  Number atol;  // under relative control, only for a state that has no size to be relative to
  Number max_step;
  Number step;       // fixed steps only
  Number last_step;  // the one that lands on the end
  Number slack;      // tolerances by which a `nonnegative` state may fall below zero
  Number fork_from;  // a shared beginning ends at the first stop from this time on,
  Number fork_by;    // and there is one by this time
  int steps;         // fixed steps: their count; adaptive: the limit
  int saves;
  int most_stops;  // for switches and events
  int relative;    // whether rows begin under relative control, as they do unless `atol` is given
};

/// What every row reads alike, in the kernel's precision. Times count from the start.
struct SharedData {
  const void* save_times;    // [saves], and then infinity
  const void* tables;        // of each of the model's tables, its times and then its values
  const void* observations;  // of a likelihood, [saves][column], with NaN for a gap
  const double* paths;       // see host/problem/paths.hpp
};

/// The beginnings that rows share. See rows/beginnings.hpp.
struct SharedBeginnings {
  void* records;      // null if the rows begin by themselves
  const U32* places;  // [rows]: that of each row's record
  U32 words;          // in the kernel's precision, that each member of a team has in a record
  int are_made;       // whether the batch's rows are the beginnings themselves
};

/// One batch of rows. Buffers of results hold the kernel's precision.
struct Launch {
  SettingsIn<double> float64;
  SettingsIn<float> float32;
  SharedData shared;
  SharedBeginnings beginnings;
  const double* inputs;  // [input][rows]
  void* outputs;         // [output][rows]
  void* trajectories;    // [trajectory][kept_rows][saves]
  void* pointwise;       // of a likelihood, in their place: [stream][term][kept_rows][saves]
  double* tangents;      // [rows][tangent_words]
  U8* status;            // [rows], and under `auto` as many RowMethods
  void* endings;         // [2][rows]: the clock and the step count at the row's end; or null
  U64 first_sample;      // the first row's place among its scenario's samples
  U64 samples;           // samples of each scenario,
  U64 keep;              // of which this many, the first, save their trajectories
  U32 rows;
  U32 kept_rows;
  U32 tangent_words;
};

/// How many of the rows before `row` save their trajectories.
EPISWEEP_KERNEL U64 kept_before(U64 row, U64 samples, U64 keep) {
  const U64 sample = row % samples;
  return row / samples * keep + (sample < keep ? sample : keep);
}

/// Whether a pass has a row to solve. Without `auto` there is one pass, number 0.
template <int Pass>
EPISWEEP_KERNEL bool claim(const Launch& launch, U32 row) {
  if (Pass > by_msdtm && launch.status[row] != (Pass == by_dopri5 ? no_series : step_limit)) {
    return false;
  }
  if (Pass > 0) {
    launch.status[launch.rows + row] = Pass;
  }
  return true;
}

/// The progress of a batch on a GPU, which takes as many short launches as it needs.
struct Continuation {
  void* parked;   // a row for each thread, between launches
  U32* counters;  // rows handed out beyond the threads' first; threads with work left
  U32 first;      // whether this is the batch's first launch
  U32 budget;     // steps that a thread may take in this launch
};

}  // namespace episweep::kernel
