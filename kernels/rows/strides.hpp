// Where only a row's end matters, RK4 takes its steps in runs, in registers, and checks them once.
// A value that is not finite stays so, so the row ends just as it would have.
#pragma once

#include "kernels/rows/row.hpp"

namespace episweep::kernel {

template <class Model, class Method>
struct Strides {
  using Rows = Row<Model, Method>;
  static constexpr int steps = 32;

  /// Takes one stride with `Count` vectors of rows in turn, unless a row is too near its end.
  template <int Count>
  static EPISWEEP_KERNEL void take(Rows* rows, const Settings& settings) {
    Mask unable = nowhere();
    for (int j = 0; j < Count; ++j) {
      unable =
          unable | (rows[j].at.running() & (rows[j].at.steps >= whole(settings.steps - steps)));
    }
    if (any(unable)) {
      return;
    }
    Rows copies[Count];
    EPISWEEP_ALWAYS_UNROLL
    for (int j = 0; j < Count; ++j) {
      copy_motion(rows[j], copies[j]);
    }
    EPISWEEP_NEVER_UNROLL
    for (int ahead = 1; ahead <= steps; ++ahead) {
      EPISWEEP_ALWAYS_UNROLL
      for (Rows& copy : copies) {
        step_unchecked(copy, settings, ahead);
      }
    }
    EPISWEEP_ALWAYS_UNROLL
    for (int j = 0; j < Count; ++j) {
      copies[j].at.steps = copies[j].at.steps + steps;
      copies[j].at.clock = to_real(copies[j].at.steps) * real(settings.step);
      copy_motion(copies[j], rows[j]);
    }
  }

 private:
  /// Copies what a stride reads and changes, value by value so that no memory need hold them.
  static EPISWEEP_KERNEL void copy_motion(const Rows& from, Rows& to) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::constants; ++i) {
      to.at.constant[i] = from.at.constant[i];
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      to.at.state[i] = from.at.state[i];
      to.memory.rate[i] = from.memory.rate[i];
      if constexpr (carries_rounding) {
        to.at.carry[i] = from.at.carry[i];
      }
    }
    to.at.clock = from.at.clock;
    to.at.steps = from.at.steps;
  }

  /// Takes step number `at.steps + ahead`, and does not count it.
  static EPISWEEP_KERNEL void step_unchecked(Rows& rows, const Settings& settings, int ahead) {
    Position<Model>& at = rows.at;
    Method step;
    step.end = Model::uses_time ? to_real(at.steps + ahead) * real(settings.step) : at.clock;
    step.take(at, settings, rows.memory, real(settings.step));
    rows.move_to(step, everywhere());
    at.clock = step.end;
  }
};

}  // namespace episweep::kernel
