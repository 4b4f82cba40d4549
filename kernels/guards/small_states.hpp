// What becomes of a state that sinks below the smallest value that its row follows.
//
// Under relative control that is `least_followed`. The state is held there, as a bound on its true
// value, and is reported as 0. Under a user's `atol` it is a few times `atol`, and the state is
// left to wander as far down as `least_followed`. Either way its digits are lost, which matters
// only if it multiplies its way back up: then the row ends as `underflow`.
#pragma once

#include "kernels/methods/step.hpp"

namespace episweep::kernel {

template <class Model>
struct SmallStates {
  /// Looks at states that have been set, at the start or by an event.
  static EPISWEEP_KERNEL void notice(Position<Model>& at, const Settings& settings, Mask where) {
    const Real lost = lost_below(at, settings);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      const Real size = magnitude(at.state[i]);
      at.sunk = (where & (size > real(0)) & (size < lost)) ? whole(1) : at.sunk;
    }
  }

  /// Looks at a step before the row takes it.
  static EPISWEEP_KERNEL void guard(Position<Model>& from, Step<Model>& step,
                                    const Settings& settings) {
    Real least = infinity();
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      least = Model::is_discrete(i) ? least : smaller(magnitude(from.state[i]), least);
    }
    if (EPISWEEP_SELDOM(any(step.accepted & (least < back_above(from, settings))))) {
      forget_loads();
      fail_if_regrown(from, step, settings);
      if (any((from.sunk == 0) | (least < real(least_reported)) | from.is_relative())) {
        sink(from, step, settings);
      }
    }
  }

 private:
  static EPISWEEP_KERNEL Real lost_below(const Position<Model>& at, const Settings& settings) {
    return at.is_relative() ? real(least_followed) : real(16 * settings.atol);
  }

  static EPISWEEP_KERNEL Real back_above(const Position<Model>& at, const Settings& settings) {
    return at.is_relative() ? real(least_reported) : real(1024 * settings.atol);
  }

  static EPISWEEP_KERNEL void sink(Position<Model>& from, Step<Model>& step,
                                   const Settings& settings) {
    const Real lost = lost_below(from, settings);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      const Real before = magnitude(from.state[i]);
      const Real after = magnitude(step.next[i]);
      const Mask sinks = step.accepted & (after > real(0)) & (after < smaller(before, lost));
      const Real held = smaller(before, real(least_followed));
      from.sunk = sinks ? whole(1) : from.sunk;
      step.next[i] =
          (sinks & (after < held)) ? (from.state[i] < real(0) ? -held : held) : step.next[i];
    }
  }

  /// A state that would rise as fast with all the small ones at zero is fed from outside, and owes
  /// nothing to the digits that were lost.
  static EPISWEEP_KERNEL void fail_if_regrown(Position<Model>& from, const Step<Model>& step,
                                              const Settings& settings) {
    const Real back = back_above(from, settings);
    const auto returns = [&](int i) {
      const Real before = magnitude(from.state[i]);
      return (before > real(0)) & (before < back) & (magnitude(step.next[i]) >= back);
    };
    Mask some = nowhere();
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      some = some | returns(i);
    }
    some = some & step.accepted & (from.sunk != 0);
    if (!any(some)) {
      return;
    }
    Real large[room_for<Model::states>];
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      large[i] = magnitude(from.state[i]) < back ? real(0) : step.next[i];
    }
    Real rate[room_for<Model::states>];
    Real inflow[room_for<Model::states>];
    Model::rates(from.constant, step.end + real(settings.start), step.next, rate);
    Model::rates(from.constant, step.end + real(settings.start), large, inflow);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      const Mask fed = real(4) * magnitude(inflow[i]) >= magnitude(rate[i]);
      from.end(some & returns(i) & !fed, underflow);
    }
  }
};

/// Sets to zero the values that, in a row with a state held at `least_followed`, may be its doing.
template <int Count, class Model>
EPISWEEP_KERNEL void zero_the_lost(const Position<Model>& at, Real* values) {
  const Mask held = at.is_relative() & (at.sunk != 0);
  if (EPISWEEP_SELDOM(any(held))) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Count; ++i) {
      values[i] = (held & (magnitude(values[i]) < real(least_reported))) ? real(0) : values[i];
    }
  }
}

}  // namespace episweep::kernel
