// Gives each switch and table the value that holds from a moment on, and finds the next known time
// at which one changes.
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/outputs/search.hpp"

namespace episweep::kernel {

/// The visitor of Model::set_switches. Times are on the row's clock.
template <class Model>
struct SwitchSetter {
  enum class Pass {
    first,     // set every switch
    remember,  // change none
    update,    // set the timed ones, and those whose argument has jumped
  };

  const Launch& launch;
  Pass pass;
  Real ahead;  // what happens by this time has happened
  Real stop;
  Real seen[room_for<Model::moving_switches>];

  /// Whether slope*clock + offset > 0.
  EPISWEEP_KERNEL void timed_sign(Real slope, Real offset, Real& held) {
    if (pass != Pass::remember) {
      const Mask rising = slope > real(0);
      const Real time = delayed(rising, -offset / slope);
      const Real turned = (rising ? time <= ahead : time > ahead) ? real(1) : real(0);
      held =
          (is_finite(time) | is_nan(slope)) ? (is_nan(slope) ? slope : turned) : positive(offset);
      wait_for(time);
    }
  }

  /// floor(slope*clock + offset). It is the times that decide, so that it cannot disagree with
  /// them.
  EPISWEEP_KERNEL void timed_floor(Real slope, Real offset, Real& held) {
    if (pass != Pass::remember) {
      const Mask falling = slope < real(0);
      const Real rate = magnitude(slope);
      const Real from = falling ? -offset : offset;
      const auto time_of = [&](Real level) { return delayed(falling, (level - from) / rate); };
      Real level = floor(mul_add(rate, ahead, from));
      level = time_of(level) > ahead ? level - real(1) : level;
      level = time_of(level + real(1)) <= ahead ? level + real(1) : level;
      held = slope == real(0) ? floor(offset) : (falling ? real(-1) - level : level);
      wait_for(time_of(level + real(1)));
    }
  }

  EPISWEEP_KERNEL void moving_sign(int j, Real argument, Real size, Real& held) {
    held = has_jumped(j, argument, size) ? positive(argument - rounding_of(size)) : held;
  }

  EPISWEEP_KERNEL void moving_floor(int j, Real argument, Real size, Real& held) {
    held = has_jumped(j, argument, size) ? floor(argument) : held;
  }

  /// Holds the time, the value and the slope of the piece that has begun.
  EPISWEEP_KERNEL void table(int offset, int count, Real* held) {
    if (pass == Pass::remember) {
      return;
    }
    const Scalar* times = static_cast<const Scalar*>(launch.shared.tables) + offset;
    const Scalar* values = times + count;
    Real end = infinity();
    for_each_lane(ahead < infinity(), [&](int lane) {
      int piece = 0;
      for (int size = count; size > 1; size -= size / 2) {
        piece += times[piece + size / 2] <= lane_of(ahead, lane) ? size / 2 : 0;
      }
      const int next = smaller(piece + 1, count - 1);
      set_lane(held[0], lane, times[piece] + settings_of(launch).start);
      set_lane(held[1], lane, values[piece]);
      set_lane(held[2], lane,
               next > piece ? (values[next] - values[piece]) / (times[next] - times[piece]) : 0);
      set_lane(end, lane, times[next]);
    });
    wait_for(end);
  }

  /// The same for the row's own path of this number. It also holds the piece's place, and goes on
  /// from there.
  EPISWEEP_KERNEL void path(Real number, Real* held) {
    if (pass == Pass::remember) {
      return;
    }
    const double* words = launch.shared.paths;
    Real end = infinity();
    for_each_lane(ahead < infinity(), [&](int lane) {
      const auto place = static_cast<int>(lane_of(held[3], lane));
      const double* piece =
          words +
          (place > 0 ? place : static_cast<int>(words[static_cast<int>(lane_of(number, lane))]));
      while (static_cast<Scalar>(piece[3]) <= lane_of(ahead, lane)) {
        piece += 3;
      }
      set_lane(held[0], lane, static_cast<Scalar>(piece[0]) + settings_of(launch).start);
      set_lane(held[1], lane, static_cast<Scalar>(piece[1]));
      set_lane(held[2], lane, static_cast<Scalar>(piece[2]));
      set_lane(held[3], lane, static_cast<Scalar>(piece - words));
      set_lane(end, lane, static_cast<Scalar>(piece[3]));
    });
    wait_for(end);
  }

  /// A ladder holds its rung, the heights below and above that, and how many of its events those
  /// below have. `heights` are followed by the counts for each rung. The subject is clock + offset.
  EPISWEEP_KERNEL void timed_ladder(const double* heights, int rungs, bool strict, Real offset,
                                    Real* held) {
    if (pass != Pass::remember) {
      const auto time_of = [&](Real height) {
        return delayed(strict ? everywhere() : nowhere(), height - offset);
      };
      held[0] = rung_of(heights, rungs, [&](Real height) { return time_of(height) <= ahead; });
      hold_rung(heights, rungs, offset, held);
      wait_for(held[0] < real(rungs) ? time_of(held[2]) : infinity());
    }
  }

  /// Its subject never jumps, so after the start its edges alone change the rung.
  EPISWEEP_KERNEL void moving_ladder(const double* heights, int rungs, bool strict, Real subject,
                                     Real* held) {
    if (pass == Pass::first) {
      held[0] =
          rung_of(heights, rungs, [&](Real height) { return is_met(subject - height, strict); });
    }
    if (pass != Pass::remember) {
      hold_rung(heights, rungs, subject, held);
    }
  }

 private:
  static EPISWEEP_KERNEL Real looked_up(const double* numbers, Real place) {
    Real found = real(0);
    for_each_lane(everywhere(), [&](int lane) {
      set_lane(found, lane, static_cast<Scalar>(numbers[static_cast<int>(lane_of(place, lane))]));
    });
    return found;
  }

  template <class IsPassed>
  static EPISWEEP_KERNEL Real rung_of(const double* heights, int rungs, IsPassed is_passed) {
    Real rung = real(0);
    for (int size = rungs + 1; size > 1; size -= size / 2) {
      const int half = size / 2;
      const Real higher = rung + real(half);
      rung = is_passed(looked_up(heights, higher - real(1))) ? higher : rung;
    }
    return rung;
  }

  static EPISWEEP_KERNEL void hold_rung(const double* heights, int rungs, Real subject,
                                        Real* held) {
    held[1] = looked_up(heights, larger(held[0] - real(1), real(0)));
    held[2] = looked_up(heights, smaller(held[0], real(rungs - 1)));
    const Real passed = looked_up(heights + rungs, held[0]);
    held[3] = is_nan(subject) ? subject : passed;
  }
  /// t > T turns true just after T, so that a value saved at T is the one before.
  [[nodiscard]] EPISWEEP_KERNEL Real delayed(Mask strict, Real time) const {
    return strict ? mul_add(moment(magnitude(time), settings_of(launch)), real(4), time) : time;
  }

  EPISWEEP_KERNEL void wait_for(Real time) { stop = time > ahead ? smaller(time, stop) : stop; }

  /// An argument that jumps to within this of zero is zero, as mod(t, period) is when it starts
  /// again.
  [[nodiscard]] EPISWEEP_KERNEL Real rounding_of(Real size) const {
    return is_finite(size) ? size * real(pass == Pass::first ? 0 : 2 * epsilon) : real(0);
  }

  /// Just after a crossing the argument is zero to rounding, and its sign says nothing.
  EPISWEEP_KERNEL Mask has_jumped(int j, Real argument, Real size) {
    const Real jump = pass == Pass::first ? infinity() : magnitude(argument - seen[j]);
    seen[j] = argument;
    return pass == Pass::remember ? nowhere() : !(jump <= size * real(64 * epsilon));
  }
};

}  // namespace episweep::kernel
