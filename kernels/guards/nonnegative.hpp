// Fails a row in which a `nonnegative` state falls below zero by more than its tolerance.
#pragma once

#include "kernels/methods/step.hpp"

namespace episweep::kernel {

template <class Model>
struct Nonnegative {
  Real highest[room_for<Model::states>];  // of each such state so far

  EPISWEEP_KERNEL void note_highest(const Position<Model>& at) {
    Model::for_each_nonnegative([&](int i) { highest[i] = greater_size(at.state[i], highest[i]); });
  }

  /// Looks at the states where a row has got to.
  EPISWEEP_KERNEL void check(Position<Model>& at, const Settings& settings, Mask moved) {
    Int signs = whole(0);
    Model::for_each_nonnegative([&](int i) { signs = signs | same_bits<Int>(at.state[i]); });
    if (EPISWEEP_SELDOM(any(moved & (signs < whole(0))))) {
      Model::for_each_nonnegative(
          [&](int i) { at.end(moved & (at.state[i] < -allowance(i, settings)), negative); });
    }
  }

  /// Halves a step until no state can be more than twice its allowance below zero anywhere in it.
  /// So the steps close in on a dip, and `check` finds it at the end of one. Returns where it did.
  template <class Method>
  EPISWEEP_KERNEL Mask stop_short_of_dips(const Position<Model>& from, Method& step,
                                          const Settings& settings) const {
    Mask open = step.accepted & Model::may_dip(from.constant);
    if (!EPISWEEP_SELDOM(any(open))) {
      return open;
    }
    forget_loads();
    Real length = step.length;
    const Real shortest = brief(from.clock) + moment(from.clock, settings);
    EPISWEEP_NEVER_UNROLL
    while (any(open)) {
      Real margin = infinity();
      Model::for_each_nonnegative([&](int i) EPISWEEP_INLINED {
        const Real lowest = lower_bound(step.polynomial_of(i), length);
        margin = smaller(mul_add(allowance(i, settings), real(2), lowest), margin);
      });
      open = open & (margin < real(0)) & (length * step.unit > shortest);
      length = open ? real(0.5) * length : length;
    }
    const Mask shortened = length < step.length;
    if (any(shortened)) {
      shorten(step, from, mul_add(length, step.unit, from.clock), shortened);
    }
    return shortened;
  }

 private:
  [[nodiscard]] EPISWEEP_KERNEL Real allowance(int i, const Settings& settings) const {
    return real(settings.slack) * mul_add(highest[i], real(settings.rtol), real(settings.atol));
  }
};

}  // namespace episweep::kernel
