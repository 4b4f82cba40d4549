// What every method starts from and hands back.
//
// A method is a struct that derives from `Step` and adds:
//   Memory             what it carries from one step to the next
//   begin(...)         sets that up for a new row
//   attempt(...)       tries one step
//   states_at(s, out)  the states inside the step, at s*unit after its start
//   watched(...)       the polynomials in s of the expressions that outputs follow
#pragma once

#include "kernels/outputs/polynomial.hpp"

namespace episweep::kernel {

/// In float32 a small change to a large state would be rounded away, so what is lost is carried.
constexpr bool carries_rounding = sizeof(Scalar) == 4;

/// Where a row has got to.
template <class Model>
struct Position {
  Real constant[room_for<Model::constants>];
  Real state[room_for<Model::states>];
  Real carry[room_for < carries_rounding ? Model::states : 0 > ];
  Real clock;
  Int steps;
  Int status;

  [[nodiscard]] EPISWEEP_KERNEL Mask running() const { return status == whole(not_computed); }

  /// Ends the rows in `where` that are still running.
  EPISWEEP_KERNEL void end(Mask where, Status cause) {
    status = (where & running()) ? whole(cause) : status;
  }
};

template <class Model>
struct Step {
  Mask accepted;
  Real end;     // the clock after the step
  Real unit;    // the time that s = 1 stands for
  Real length;  // s at the step's end
  Real next[room_for<Model::states>];
  Real carry[room_for < carries_rounding ? Model::states : 0 > ];

  /// Sets state i after the step, by Kahan's summation in float32.
  EPISWEEP_KERNEL void change(const Position<Model>& from, int i, Real slope, Real by) {
    if constexpr (carries_rounding) {
      const Real amount = mul_add(slope, by, from.carry[i]);
      next[i] = from.state[i] + amount;
      carry[i] = amount - (next[i] - from.state[i]);
    } else {
      next[i] = mul_add(slope, by, from.state[i]);
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask ends_finite() const {
    Real sum = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      sum = i == 0 ? next[0] : sum + next[i];
    }
    return is_finite(sum);
  }

  /// Places a fixed step, and returns its size. The clock comes from the count, so it cannot drift.
  EPISWEEP_KERNEL Real place_fixed(const Position<Model>& from, const Settings& settings) {
    const Int taken = from.steps + 1;
    const Mask last = taken >= whole(settings.steps);
    end = last ? real(settings.span) : to_real(taken) * real(settings.step);
    return last ? real(settings.last_step) : real(settings.step);
  }

  /// A fixed step is never tried again.
  EPISWEEP_KERNEL void accept_fixed(Position<Model>& from) {
    from.end(!ends_finite(), not_finite);
    accepted = from.running();
  }
};

}  // namespace episweep::kernel
