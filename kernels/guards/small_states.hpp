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
    Mask found = nowhere();
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      const Real size = magnitude(at.state[i]);
      found = found | ((size > real(0)) & (size < lost));
    }
    at.was_lost = (where & somewhere(found)) ? whole(1) : at.was_lost;
    at.small = where ? infinity() : at.small;
  }

  /// The least size of a state, or a negative number if a `nonnegative` one is below zero.
  static EPISWEEP_KERNEL Real lowest_of(const Real* states) {
    const auto size = [&](int i) EPISWEEP_INLINED {
      return Model::is_discrete(i) ? infinity()
                                   : (Model::is_nonnegative(i) ? states[i] : magnitude(states[i]));
    };
    return row_least(folded<Model::own_states>(
        infinity(), size, [](Real a, Real b) EPISWEEP_INLINED { return lesser_size(a, b); }));
  }

  /// Whether a step takes a state down past what is followed, or up from there or from zero. Most
  /// steps that end with a state under `at.small` do not: their states just stay small, or zero.
  template <class Attempt>
  static EPISWEEP_KERNEL Mask may_sink_or_rise(const Position<Model>& at, const Attempt& step,
                                               const Settings& settings) {
    const Real back = back_above(at, settings);
    const Real lost = at.was_lost == 0 ? lost_below(at, settings) : real(least_followed);
    Real risen = real(0);
    Real least = infinity();
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      const Real size = magnitude(step.next[i]);
      risen = greater_size(magnitude(step.start_of(i)) < back ? size : real(0), risen);
      least = smaller(same_bits<Real>(same_bits<Int>(size) - 1), least);  // zero becomes NaN
    }
    return somewhere((risen >= back) | (least < lost));
  }

  /// After a step that leaves a state small, the next needs a look however far the state rises.
  static EPISWEEP_KERNEL void remember(Position<Model>& at, const Settings& settings, Real lowest,
                                       Mask where) {
    const Real back = back_above(at, settings);
    at.small = where ? (lowest < back ? infinity() : back) : at.small;
  }

  /// Looks at a step that the row has just taken, if `lowest` is under `at.small`.
  template <class Attempt>
  static EPISWEEP_KERNEL void guard(Position<Model>& at, const Attempt& step,
                                    const Settings& settings, Real lowest) {
    if (EPISWEEP_SELDOM(any(step.accepted & may_sink_or_rise(at, step, settings)))) {
      Real start[room_for<Model::states>];
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        start[i] = step.start_of(i);
      }
      fail_if_regrown(at, start, step.accepted, settings);
      sink(at, start, step.accepted, settings);
    }
    remember(at, settings, lowest, step.accepted);
  }

 private:
  static EPISWEEP_KERNEL Real lost_below(const Position<Model>& at, const Settings& settings) {
    return at.is_relative() ? real(least_followed) : real(16 * settings.atol);
  }

  static EPISWEEP_KERNEL Real back_above(const Position<Model>& at, const Settings& settings) {
    return at.is_relative() ? real(least_reported) : real(1024 * settings.atol);
  }

  static EPISWEEP_RARE void sink(Position<Model>& at, const Real* start, Mask moved,
                                 const Settings& settings) {
    const Real lost = lost_below(at, settings);
    EPISWEEP_SELDOM_LOOP
    for (int i = 0; i < Model::own_states; ++i) {
      const Real before = magnitude(start[i]);
      const Real after = magnitude(at.state[i]);
      const Mask sinks = moved & (after > real(0)) & (after < smaller(before, lost));
      const Real held = smaller(before, real(least_followed));
      at.was_lost = somewhere(sinks) ? whole(1) : at.was_lost;
      at.state[i] = (sinks & (after < held)) ? (start[i] < real(0) ? -held : held) : at.state[i];
    }
  }

  /// A state that would rise as fast with all the small ones at zero is fed from outside, and owes
  /// nothing to the digits that were lost.
  static EPISWEEP_RARE void fail_if_regrown(Position<Model>& at, const Real* start, Mask moved,
                                            const Settings& settings) {
    const Real back = back_above(at, settings);
    const auto returns = [&](int i) {
      const Real before = magnitude(start[i]);
      return (before > real(0)) & (before < back) & (magnitude(at.state[i]) >= back);
    };
    Mask some = nowhere();
    EPISWEEP_SELDOM_LOOP
    for (int i = 0; i < Model::own_states; ++i) {
      some = some | returns(i);
    }
    some = somewhere(some) & moved & (at.was_lost != 0);
    if (!any(some)) {
      return;
    }
    Real large[room_for<Model::states>];
    EPISWEEP_SELDOM_LOOP
    for (int i = 0; i < Model::states; ++i) {
      large[i] = magnitude(start[i]) < back ? real(0) : at.state[i];
    }
    Real rate[room_for<Model::states>];
    Real inflow[room_for<Model::states>];
    Model::rates(at.constant, at.clock + real(settings.start), at.state, rate);
    Model::rates(at.constant, at.clock + real(settings.start), large, inflow);
    EPISWEEP_SELDOM_LOOP
    for (int i = 0; i < Model::own_states; ++i) {
      const Mask fed = real(4) * magnitude(inflow[i]) >= magnitude(rate[i]);
      at.end(some & returns(i) & !fed, underflow);
    }
  }
};

/// Sets to zero the values that, in a row with a state held at `least_followed`, may be its doing.
template <int Count, class Model>
EPISWEEP_KERNEL void zero_the_lost(const Position<Model>& at, Real* values) {
  const Mask held = at.is_relative() & (at.was_lost != 0);
  if (EPISWEEP_SELDOM(any(held))) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Count; ++i) {
      values[i] = (held & (magnitude(values[i]) < real(least_reported))) ? real(0) : values[i];
    }
  }
}

}  // namespace episweep::kernel
