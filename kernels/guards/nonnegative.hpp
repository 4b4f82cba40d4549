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

  /// Whether one of these states is below zero by more than its allowance.
  [[nodiscard]] EPISWEEP_KERNEL Mask is_negative(const Real* states,
                                                 const Settings& settings) const {
    Int signs = whole(0);
    Model::for_each_nonnegative([&](int i) { signs = signs | same_bits<Int>(states[i]); });
    Mask found = nowhere();
    if (EPISWEEP_SELDOM(any(signs < whole(0)))) {
      Model::for_each_nonnegative(
          [&](int i) { found = found | (states[i] < -allowance(i, settings)); });
      found = somewhere(found);
    }
    return found;
  }

  /// Halves a step until no state can be more than twice its allowance below zero anywhere in it.
  /// So the steps close in on a dip, and `is_negative` finds it at the end of one. Returns where it
  /// did.
  template <class Method>
  EPISWEEP_KERNEL Mask stop_short_of_dips(const Position<Model>& from, Method& step,
                                          const Settings& settings) const {
    const Mask open = step.accepted & Model::may_dip(from.constant);
    if (!EPISWEEP_SELDOM(any(open))) {
      return open;
    }
    const Real length =
        length_without_dips(step, brief(from.clock) + moment(from.clock, settings), open, settings);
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

  template <class Method>
  EPISWEEP_KERNEL Real length_without_dips(const Method& step, Real shortest, Mask open,
                                           const Settings& settings) const {
    Real length = step.length;
#if defined(__CUDACC__) || defined(EPISWEEP_LOOPED)
    const auto curve_of = [&](int i) { return step.polynomial_of(i); };
#else
    // A loop over the step's own polynomials would keep those of every step in memory.
    Polynomial<Method::degree> curves[room_for<Model::own_states>];
    Model::for_each_nonnegative([&](int i) EPISWEEP_INLINED { curves[i] = step.polynomial_of(i); });
    const auto curve_of = [&](int i) EPISWEEP_INLINED -> const auto& { return curves[i]; };
#endif
    EPISWEEP_NEVER_UNROLL
    while (any(open)) {
      Real margin = infinity();
      EPISWEEP_SELDOM_LOOP
      for (int i = 0; i < Model::own_states; ++i) {
        if (Model::is_nonnegative(i)) {
          const Real lowest = lower_bound(curve_of(i), length);
          margin = smaller(mul_add(allowance(i, settings), real(2), lowest), margin);
        }
      }
      open = open & somewhere(margin < real(0)) & (length * step.unit > shortest);
      length = open ? real(0.5) * length : length;
    }
    return length;
  }
};

}  // namespace episweep::kernel
