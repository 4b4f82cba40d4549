// What every method starts from and hands back.
//
// A method is a struct that derives from `Step` and adds:
//   Memory             what it carries from one step to the next
//   begin(...)         sets that up for a new row
//   resume(...)        and again after a stop, if the model has any
//   attempt(...)       tries one step
//   states_at(s, out)  the states inside the step, at s*unit after its start
//   polynomial_of(i)   the same for one state, if the method is adaptive
//   start_of(i)        and its value at the start
//   watched(...)       the polynomials in s of the expressions that outputs follow
//   jump(...)          what happens at the step's end, if the method is random
#pragma once

#include "kernels/lanes/narrow.hpp"
#include "kernels/outputs/polynomial.hpp"
#include "kernels/terms.hpp"

namespace episweep::kernel {

/// In float32 a small change to a large state would be rounded away, so what is lost is carried.
constexpr bool carries_rounding = sizeof(Scalar) == 4;

/// Times this close are one moment, so that 0.1 + 0.2 and 0.3 are.
EPISWEEP_KERNEL Real moment(Real clock, const Settings& settings) {
  const Real origin = carries_rounding ? real(0) : magnitude(real(settings.start));
  return real(4 * epsilon) * (clock + mul_add(real(settings.span), real(epsilon), origin)) +
         real(1 / near_overflow);
}

/// Whether states may jump at a step's end, so that times which are one moment must be taken as
/// such.
template <class Model>
constexpr bool has_jumps = Model::has_stops || is_random;

/// Neither relative control nor a pulse makes a step shorter than this. So the steps get past a
/// point at which a state or a denominator is zero.
template <class V>
EPISWEEP_KERNEL V brief(V clock) {
  return clock * filled<V>(carries_rounding ? 0x1p-17 : 0x1p-30);
}

/// How far the argument of a function may move in one step, so that no step jumps a pulse.
template <class V>
struct ArgumentLimit {
  V reach;
  double share;
  double centre;

  /// About max(reach, share*d), where d is how far |u| is from the centre.
  [[nodiscard]] EPISWEEP_KERNEL V from(V u) const {
    if (share == 0) {
      return reach;
    }
    const V distance = centre == 0 ? magnitude(u) : magnitude(magnitude(u) - filled<V>(centre));
    return larger(distance * filled<V>(share), reach);
  }
};

/// What a row carries for its switches and events (see events/stops.hpp); nothing if it has none.
template <class Model, bool HasStops = Model::has_stops>
struct EventState {};

template <class Model>
struct EventState<Model, true> {
  Real input[room_for<Model::slots>];  // the row's inputs, then the held values
  Real level[room_for<Model::events>];
  Real stop;  // the next that is known
  Real last_stop;
  Int stops;
  Int crowded;
};

/// Where a row has got to.
template <class Model>
struct Position : EventState<Model> {
  Real constant[room_for<Model::constants>];
  Real state[room_for<Model::states>];
  Real carry[room_for < carries_rounding ? Model::states : 0 > ];
  Real clock;
  Int steps;
  Int status;
  Int relative;  // whether each state's tolerance is rtol*|state| alone
  Real small;    // a step that ends with a state under this needs a look (see small_states.hpp)
  Int was_lost;  // whether a state has been too small to follow

  [[nodiscard]] EPISWEEP_KERNEL Mask running() const { return status == whole(not_computed); }

  [[nodiscard]] EPISWEEP_KERNEL Mask is_relative() const { return relative != 0; }

  /// The absolute part of each state's tolerance.
  [[nodiscard]] EPISWEEP_KERNEL Real atol(const Settings& settings) const {
    return is_relative() ? real(least_followed * settings.rtol) : real(settings.atol);
  }

  /// No step may pass this.
  [[nodiscard]] EPISWEEP_KERNEL Real horizon(const Settings& settings) const {
    if constexpr (Model::has_stops) {
      return smaller(this->stop, real(settings.span));
    } else {
      return real(settings.span);
    }
  }

  /// Whether the next stop that is known comes by this time.
  [[nodiscard]] EPISWEEP_KERNEL Mask stops_by(Real time, const Settings& settings) const {
    return this->stop <= time + moment(time, settings);
  }

  /// Ends the rows that are still running, and that have a lane in `where`.
  EPISWEEP_KERNEL void end(Mask where, Status cause) {
    status = (somewhere(where) & running()) ? whole(cause) : status;
  }

  /// Sets state j of `StateOrder`, as an event does.
  EPISWEEP_KERNEL void set_state(int j, Real value, Mask where) {
    const Place<StateOrder<Model>> place(j);
    state[place.pack] = where ? place.with(value, state[place.pack]) : state[place.pack];
    if constexpr (carries_rounding) {
      carry[place.pack] = where ? place.with(real(0), carry[place.pack]) : carry[place.pack];
    }
  }
};

template <class Model>
EPISWEEP_KERNEL Mask too_short(Real size, const Position<Model>& from, const Settings& settings) {
  return (size <= from.clock * real(epsilon)) |
         !(size > real(settings.span) * real(epsilon * epsilon * epsilon));
}

template <class Model>
EPISWEEP_KERNEL void take_rates(const Position<Model>& from, const Settings& settings, Real* rates,
                                Mask where) {
  Real fresh[room_for<Model::states>];
  Model::rates(from.constant, from.clock + real(settings.start), from.state, fresh);
  EPISWEEP_UNROLL
  for (int i = 0; i < Model::states; ++i) {
    rates[i] = where ? fresh[i] : rates[i];
  }
}

template <class Model>
struct Step {
  static constexpr bool has_fixed_steps = true;  // unless it is adaptive
  static constexpr bool has_lean_step = false;   // that takes the ordinary steps in its place

  Mask accepted;
  Mask partial;  // a fixed step that a stop has ended early
  Real end;      // the clock after the step
  Real unit;     // the time that s = 1 stands for
  Real length;   // s at the step's end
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
    if constexpr (lanes == 1) {
      // By their bits, which spares a GPU's float64 units.
      Head largest{};
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        largest = larger(head_of(log_bits(next[i])), largest);
      }
      return throughout(from_head(largest) < whole(exponent_mask));
    }
    return throughout(is_finite(folded<Model::states>(
        real(0), [&](int i) EPISWEEP_INLINED { return next[i]; },
        [](Real a, Real b) EPISWEEP_INLINED { return a + b; })));
  }

  /// Sets the end and the length of an adaptive step, whose unit is 1 or a power of two.
  template <bool Scaled>
  EPISWEEP_KERNEL void place(const Position<Model>& from, const Settings& settings, Real wanted) {
    end = lesser_size(from.clock + wanted, from.horizon(settings));
    const Real size = end - from.clock;  // what the clock really moves by
    length = Scaled ? size * reciprocal_of_power_of_two(unit) : size;
  }

  /// Places a fixed step, and returns its size. The clock comes from the count, so it cannot drift.
  EPISWEEP_KERNEL Real place_fixed(const Position<Model>& from, const Settings& settings) {
    const Int taken = from.steps + 1;
    const Mask last = taken >= whole(settings.steps);
    end = last ? real(settings.span) : to_real(taken) * real(settings.step);
    const Real size = last ? real(settings.last_step) : real(settings.step);
    if constexpr (Model::has_stops) {
      partial = from.stop < end - moment(end, settings);
      end = partial ? from.stop : end;
      return (partial | (from.clock != to_real(from.steps) * real(settings.step)))
                 ? end - from.clock
                 : size;
    }
    return size;
  }

  /// What is saved from this time on belongs to the next step, and so comes after a stop at `end`.
  [[nodiscard]] EPISWEEP_KERNEL Real handover(const Settings& settings) const {
    return has_jumps<Model> ? end - moment(end, settings) : end;
  }

  /// Makes the step one of no length in `where`.
  EPISWEEP_KERNEL void undo(const Position<Model>& from, Mask where) {
    end = where ? from.clock : end;
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      next[i] = where ? from.state[i] : next[i];
      if constexpr (carries_rounding) {
        carry[i] = where ? from.carry[i] : carry[i];
      }
    }
  }

  /// A fixed step is never tried again.
  EPISWEEP_KERNEL void accept_fixed(Position<Model>& from) {
    from.end(!ends_finite(), not_finite);
    accepted = from.running();
  }
};

/// Ends the step early in `where`.
template <class Model, class Method>
EPISWEEP_KERNEL void shorten(Method& step, const Position<Model>& from, Real time, Mask where) {
  step.end = where ? time : step.end;
  step.length = where ? (time - from.clock) / step.unit : step.length;
  if constexpr (!Method::adaptive) {
    step.partial = step.partial | where;
  }
  Real states[room_for<Model::states>];
  step.states_at(step.length, states);
  EPISWEEP_UNROLL
  for (int i = 0; i < Model::states; ++i) {
    step.next[i] = where ? states[i] : step.next[i];
    if constexpr (carries_rounding) {
      step.carry[i] = where ? from.carry[i] : step.carry[i];
    }
  }
}

}  // namespace episweep::kernel
