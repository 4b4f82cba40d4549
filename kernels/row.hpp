// The life of a row on either target: begin, advance until its status is set, finish.
#pragma once

#include "kernels/guards/nonnegative.hpp"
#include "kernels/guards/small_states.hpp"
#include "kernels/outputs/reductions.hpp"
#include "kernels/outputs/trajectories.hpp"

namespace episweep::kernel {

template <class Model>
struct Stops;

template <class Model>
struct Edges;

/// The end of a row as a step of no length, so that outputs treat it like any other moment.
template <class Model>
struct FinalPoint : Step<Model> {
  static constexpr bool adaptive = false;
  static constexpr int degree = 0;

  EPISWEEP_KERNEL FinalPoint(const Position<Model>& at, const Settings& settings, Mask where)
      : Step<Model>{} {
    this->accepted = where;
    this->end = mul_add(moment(at.clock, settings), real(Model::has_stops ? 2 : 1), at.clock);
    this->unit = real(1);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      this->next[i] = at.state[i];
    }
  }

  EPISWEEP_KERNEL void states_at(Real /*s*/, Real* states) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      states[i] = this->next[i];
    }
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& at, const Settings& settings,
                               Polynomial<0>* curves) const {
    Real values[room_for<Model::watches>];
    Model::watched_values(at.constant, at.clock + real(settings.start), at.state, values);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      curves[j].term[0] = values[j];
    }
  }
};

/// Everything that a row carries between steps. Each member is made of whole lane values.
template <class Model, class Method>
struct Row {
  Position<Model> at;
  Int index;  // in the batch
  Nonnegative<Model> nonnegative;
  Reductions<Model> reductions;
  Trajectories<Model> trajectories;
  alignas(Real) typename Method::Memory memory;

  /// Starts some rows of the batch, in the lanes of `where`: `again` if they `must_begin_again`.
  EPISWEEP_KERNEL void begin(const Launch& launch, Int rows, Mask where, bool again = false) {
    const Settings& settings = settings_of(launch);
    *this = Row{};
    index = rows;
    at.end(!where, ok);
    at.relative = whole(again ? 1 : settings.relative);
    Real inputs[room_for<Model::inputs>] = {};
    for_each_lane(where, [&](int lane) {
      const auto row = static_cast<U32>(lane_of(rows, lane));
      trajectories.begin(launch, lane, row);
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::inputs; ++i) {
        const double input = launch.inputs[static_cast<U64>(i) * launch.rows + row];
        set_lane(inputs[i], lane, static_cast<Scalar>(input));
      }
    });
    if constexpr (Model::has_stops) {
      for (int i = 0; i < Model::inputs; ++i) {
        at.input[i] = inputs[i];
      }
      Model::begin(at.input, at.constant, at.state);
      Stops<Model>::begin(at, launch);
    } else {
      Model::begin(inputs, at.constant, at.state);
    }
    if constexpr (Method::adaptive) {
      SmallStates<Model>::notice(at, settings, everywhere());
    }
    reductions.begin();
    Method::begin(at, settings, memory);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.end(!is_finite(at.state[i]), not_finite);
    }
    check(settings, at.running(), true);
  }

  template <class Searcher>
  EPISWEEP_KERNEL void advance(const Launch& launch, Searcher& searcher) {
    Method step;
    step.attempt(at, settings_of(launch), memory);
    take(step, launch, searcher);
  }

  /// Ends an attempted step at any stop within it, gathers the outputs over it, and moves on.
  template <class Attempt, class Searcher>
  EPISWEEP_KERNEL void take(Attempt& step, const Launch& launch, Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    [[maybe_unused]] Mask crossed[room_for<Model::edges>];
    [[maybe_unused]] Mask stopped{};
    if constexpr (Model::has_stops) {
      stopped = Edges<Model>::cut(at, step, settings, crossed);
    }
    [[maybe_unused]] Mask shortened{};
    if constexpr (Method::adaptive) {
      if constexpr (Model::can_dip) {
        shortened = nonnegative.stop_short_of_dips(at, step, settings);
        stopped = stopped & !shortened;
        for (int j = 0; j < Model::edges; ++j) {
          crossed[j] = crossed[j] & !shortened;
        }
      }
    }
    trajectories.cover(at, step, launch);
    reductions.cover(at, step, settings, searcher);
    // A method undoes a step that it rejects, and the states of an ended row no longer matter. So
    // the next step need not wait to learn whether this one was accepted.
    move_to(step);
    at.clock = Method::adaptive ? step.end : (step.accepted ? step.end : at.clock);
    [[maybe_unused]] bool low = false;
    if constexpr (Method::adaptive) {
      const Real lowest = SmallStates<Model>::lowest_of(at);
      low = any(step.accepted & (lowest < at.small));
      if (EPISWEEP_SELDOM(low)) {
        forget_loads();
        SmallStates<Model>::guard(at, step, settings, lowest);
      }
    }
    if constexpr (Method::adaptive && Model::can_dip) {
      if (EPISWEEP_SELDOM(any(shortened))) {
        Method::resume(at, settings, memory, shortened);
      }
    }
    if constexpr (Attempt::may_decline) {
      at.steps = step.accepted ? at.steps + 1 : at.steps;
    } else if constexpr (Model::has_stops && !Method::adaptive) {
      at.steps = step.partial ? at.steps : at.steps + 1;
    } else {
      at.steps = at.steps + 1;
    }
    if constexpr (Model::has_stops) {
      stopped = (stopped | (at.stop <= at.clock + moment(at.clock, settings))) & step.accepted;
      if (EPISWEEP_SELDOM(any(stopped))) {
        stop(launch, stopped, crossed, searcher);
      }
    }
    check(settings, step.accepted, low || !Method::adaptive || Model::has_stops);
  }

  /// Where only a row's end matters, RK4 takes its steps in runs of `stride` and checks them once.
  /// A value that is not finite stays so, so the row ends just as it would have.
  static constexpr int stride = 32;

  [[nodiscard]] EPISWEEP_KERNEL Mask can_stride(const Settings& settings) const {
    return at.steps < whole(settings.steps - stride);
  }

  /// Copies what a stride reads and changes, value by value so that no memory need hold them.
  EPISWEEP_KERNEL void take_motion(const Row& other) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::constants; ++i) {
      at.constant[i] = other.at.constant[i];
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.state[i] = other.at.state[i];
      memory.rate[i] = other.memory.rate[i];
      if constexpr (carries_rounding) {
        at.carry[i] = other.at.carry[i];
      }
    }
    at.clock = other.at.clock;
    at.steps = other.at.steps;
  }

  /// Takes step number `at.steps + ahead`, and leaves the count to `count_stride`.
  EPISWEEP_KERNEL void step_unchecked(const Settings& settings, int ahead) {
    Method step;
    step.end = Model::uses_time ? to_real(at.steps + ahead) * real(settings.step) : at.clock;
    step.take(at, settings, memory, real(settings.step));
    move_to(step);
    at.clock = step.end;
  }

  EPISWEEP_KERNEL void count_stride(const Settings& settings) {
    at.steps = at.steps + stride;
    at.clock = to_real(at.steps) * real(settings.step);
  }

  /// The rows that went wrong after a state sank below the user's `atol`. They are solved again
  /// from their start, under relative control.
  [[nodiscard]] EPISWEEP_KERNEL Mask must_begin_again() const {
    const auto is = [&](Status status) { return at.status == whole(status); };
    return (!at.is_relative()) & (at.sunk != 0) &
           (is(underflow) | is(negative) | is(not_finite) | is(step_too_small));
  }

  /// Writes the results of the rows in `ended`.
  EPISWEEP_KERNEL void finish(const Launch& launch, Mask ended) {
    const Settings& settings = settings_of(launch);
    FinalPoint<Model> last(at, settings, ended & (at.status == whole(ok)));
    trajectories.cover(at, last, launch);
    SearchAtOnce at_once;
    reductions.cover(at, last, settings, at_once);
    Real outputs[room_for<Model::outputs>];
    Real peaks[room_for<Model::watches>];
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      peaks[j] = reductions.peak[j];
    }
    zero_the_lost<Model::watches>(at, peaks);
    if constexpr (Model::has_timed_peaks) {
      // There is no telling when a value that was lost is at its lowest.
      for (int j = 0; j < Model::watches - Model::edges; ++j) {
        const Mask lost = last.accepted & (peaks[j] != reductions.peak[j]);
        at.status = Model::is_timed(j) ? (lost ? whole(underflow) : at.status) : at.status;
      }
    }
    zero_the_lost<Model::states>(at, last.next);
    Model::output_values(at.constant, at.clock + real(settings.start), last.next, peaks,
                         reductions.when, reductions.probe, outputs);
    if constexpr (Model::streams > 0) {
      outputs[0] = trajectories.total;
    }
    // Processors differ in the sign and payload that they give a NaN. Adding 0 turns -0 into 0.
    const Mask solved = at.status == whole(ok);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::outputs; ++j) {
      outputs[j] = (solved & !is_nan(outputs[j])) ? outputs[j] + real(0) : not_a_number();
    }
    for_each_lane(ended, [&](int lane) { write(launch, lane, outputs); });
  }

 private:
  EPISWEEP_KERNEL void move_to(const Step<Model>& step) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.state[i] = step.next[i];
      if constexpr (carries_rounding) {
        at.carry[i] = step.carry[i];
      }
    }
  }

  template <class Searcher>
  EPISWEEP_RARE void stop(const Launch& launch, Mask stopped, const Mask* crossed,
                          Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    Edges<Model>::land(at, crossed);
    if constexpr (Model::watches > Model::edges) {
      Real before[Model::watches];
      Model::watched_values(at.constant, at.clock + real(settings.start), at.state, before);
      reductions.note_crossings(at, settings, stopped);
      Stops<Model>::act(at, launch, stopped, crossed, [&] {
        Model::set_constants(at.input, at.constant);
        reductions.note_crossings(at, settings, stopped);
      });
      reductions.note_peaks_before_stop(before, at, settings, stopped, searcher);
    } else {
      Stops<Model>::act(at, launch, stopped, crossed, [] {});
    }
    if constexpr (Method::adaptive && Model::events > 0) {
      SmallStates<Model>::notice(at, settings, stopped);
    }
    Method::resume(at, settings, memory, stopped);
  }

  EPISWEEP_KERNEL void check(const Settings& settings, Mask moved, bool may_be_negative) {
    if constexpr (Model::has_nonnegative) {
      nonnegative.note_highest(at);
      if (may_be_negative) {
        nonnegative.check(at, settings, moved);
      }
    }
    if constexpr (Method::adaptive) {
      at.end(at.clock >= real(settings.span), ok);
      at.end(at.steps >= whole(settings.steps), step_limit);
    } else {
      at.end(at.steps >= whole(settings.steps), ok);
    }
  }

  EPISWEEP_KERNEL void write(const Launch& launch, int lane, const Real* outputs) const {
    const auto row = static_cast<U64>(lane_of(index, lane));
    const auto status = static_cast<U8>(lane_of(at.status, lane));
    launch.status[row] = status;
    auto* column = static_cast<Scalar*>(launch.outputs) + row;
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::outputs; ++j) {
      column[static_cast<U64>(j) * launch.rows] = lane_of(outputs[j], lane);
    }
    if (status != ok) {
      trajectories.erase(launch, lane);
    }
    if (launch.endings != nullptr) {
      auto* ending = static_cast<Scalar*>(launch.endings) + row;
      ending[0] = lane_of(at.clock, lane);
      ending[launch.rows] = static_cast<Scalar>(lane_of(at.steps, lane));
    }
  }
};

}  // namespace episweep::kernel
