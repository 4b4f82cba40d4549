// What a row carries between steps, and how it begins and finishes, on either target.
#pragma once

#include "kernels/guards/nonnegative.hpp"
#include "kernels/guards/small_states.hpp"
#include "kernels/outputs/reductions.hpp"
#include "kernels/outputs/trajectories.hpp"

namespace episweep::kernel {

template <class Model>
struct Stops;

template <class Model>
class Equilibrium;

template <class Model>
struct Counts;

template <class Model, class Method>
class Beginnings;

/// Only a row that is differentiated has any: see outputs/tangents.hpp.
template <class Model, bool HasTangents = has_tangents>
struct Tangents {};

/// A random row's flows may have moved its states since its switches were last set.
struct AfterJump {
  const Real* before = nullptr;  // the states until then
  Mask is_alone{};               // where that is the only cause for a stop
};

/// The work that a row waits for. A vector or a warp does one kind at a time.
enum Work : U8 { lean_steps, careful_steps, renewal, no_work };

/// What decides between a row's two kinds of step; nothing if its method has only one.
template <bool HasLeanStep>
struct Care {};

template <>
struct Care<true> {
  Int careful;   // steps that must be careful before a lean one is tried
  Int patience;  // how many those will be if the next lean step is declined
};

/// The end of a row as a step of no length, so that outputs treat it like any other moment.
template <class Model>
struct FinalPoint : Step<Model> {
  static constexpr bool adaptive = false;
  static constexpr int degree = 0;

  EPISWEEP_KERNEL FinalPoint(const Position<Model>& at, const Settings& settings, Mask where)
      : Step<Model>{} {
    this->accepted = where;
    this->end = mul_add(moment(at.clock, settings), real(has_jumps<Model> ? 2 : 1), at.clock);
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
struct Row : Care<Method::has_lean_step>, Tangents<Model> {
  static constexpr int vacant = -1;

  Position<Model> at;
  Int index;  // in the batch, or `vacant`
  Nonnegative<Model> nonnegative;
  Reductions<Model> reductions;
  Trajectories<Model> trajectories;
  alignas(Real) typename Method::Memory memory;

  [[nodiscard]] EPISWEEP_KERNEL Tangents<Model>& tangents() { return *this; }
  [[nodiscard]] EPISWEEP_KERNEL const Tangents<Model>& tangents() const { return *this; }

  /// Calls visit(ours, theirs) for each member that this model has a use for.
  template <class Other, class Visit>
  EPISWEEP_KERNEL void for_each_member(Other& other, Visit visit) {
    visit(at, other.at);
    visit(index, other.index);
    if constexpr (Method::has_lean_step) {
      visit(this->careful, other.careful);
      visit(this->patience, other.patience);
    }
    if constexpr (Model::has_nonnegative) {
      visit(nonnegative, other.nonnegative);
    }
    if constexpr (Model::watches + Model::probes > 0) {
      visit(reductions, other.reductions);
    }
    if constexpr (Model::trajectories > 0) {
      visit(trajectories, other.trajectories);
    }
    if constexpr (has_tangents) {
      visit(tangents(), other.tangents());
    }
    if constexpr (sizeof memory >= sizeof(Real)) {
      visit(memory, other.memory);
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask waits_for(Work work) const {
    if (work == renewal) {
      return !at.running();
    }
    if constexpr (Method::has_lean_step) {
      return at.running() & (work == lean_steps ? this->careful == 0 : this->careful != 0);
    } else {
      return work == lean_steps ? nowhere() : at.running();
    }
  }

  /// Starts these rows of the batch, some of them `again` because they `must_begin_again`.
  EPISWEEP_KERNEL void begin(const Launch& launch, Int rows, Mask again) {
    const Mask where = rows != whole(vacant);
    const Settings& settings = settings_of(launch);
    *this = Row{};
    index = rows;
    at.end(!where, ok);
    at.relative = again ? whole(1) : whole(settings.relative);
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
    } else {
      Model::begin(inputs, at.constant, at.state);
    }
    if constexpr (is_random) {
      Counts<Model>::begin(at);
    }
    if constexpr (Model::has_stops) {
      Stops<Model>::begin(at, launch);
    }
    if constexpr (Method::adaptive) {
      SmallStates<Model>::notice(at, settings, everywhere());
    }
    reductions.begin();
    if constexpr (has_tangents) {
      tangents().begin(at, settings);
    }
    Method::begin(at, settings, memory);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.end(!is_finite(at.state[i]), not_finite);
    }
    nonnegative.note_highest(at);
    at.end(nonnegative.is_negative(at.state, settings), negative);
    end_if_done(settings);
    if constexpr (Method::has_lean_step) {
      // The first step has none before it to go by.
      this->careful = this->patience = whole(1);
    }
  }

  EPISWEEP_KERNEL void move_to(const Step<Model>& step, Mask where) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.state[i] = where ? step.next[i] : at.state[i];
      if constexpr (carries_rounding) {
        at.carry[i] = where ? step.carry[i] : at.carry[i];
      }
    }
  }

  EPISWEEP_KERNEL void end_if_done(const Settings& settings) {
    if constexpr (Method::adaptive) {
      at.end(at.clock >= real(settings.span), ok);
      at.end(at.steps >= whole(settings.steps), step_limit);
    } else if constexpr (!Method::has_fixed_steps) {
      at.end(at.clock >= real(settings.span), ok);
      at.end(at.steps >= whole(settings.steps), event_limit);
    } else {
      at.end(at.steps >= whole(settings.steps), ok);
    }
  }

  /// The rows that went wrong after a state sank below the user's `atol`. They are solved again
  /// from their start, under relative control.
  [[nodiscard]] EPISWEEP_KERNEL Mask must_begin_again() const {
    const auto is = [&](Status status) { return at.status == whole(status); };
    return (!at.is_relative()) & (at.was_lost != 0) &
           (is(underflow) | is(negative) | is(not_finite) | is(step_too_small));
  }

  /// Writes the results of the rows in `ended`.
  EPISWEEP_KERNEL void finish(const Launch& launch, Mask ended) {
    const Settings& settings = settings_of(launch);
    FinalPoint<Model> last(at, settings, ended & (at.status == whole(ok)));
    trajectories.cover(at, last, launch);
    SearchAtOnce at_once;
    reductions.cover(at, last, settings, at_once);
    if constexpr (has_tangents) {
      tangents().finish(*this, launch, last.accepted);
    }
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
        const Mask lost = last.accepted & somewhere(peaks[j] != reductions.peak[j]);
        at.status = Model::is_timed(j) ? (lost ? whole(underflow) : at.status) : at.status;
      }
    }
    zero_the_lost<Model::states>(at, last.next);
    Real rest[room_for<packs_for<Model::resting>>];
    if constexpr (Model::resting > 0) {
      Equilibrium<Model>::find(at, settings, last.accepted, rest);
    }
    Model::output_values(at.constant, at.clock + real(settings.start), last.next, peaks,
                         reductions.when, reductions.probe, rest, outputs);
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
  EPISWEEP_KERNEL void write(const Launch& launch, int lane, const Real* outputs) const {
    const auto row = static_cast<U64>(lane_of(index, lane));
    const auto status = static_cast<U8>(lane_of(at.status, lane));
    auto* column = static_cast<Scalar*>(launch.outputs) + row;
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::outputs; ++j) {
      if (!is_filling(cell_in(j, lane), [](int one) { return Model::output_in(one); })) {
        column[static_cast<U64>(Model::output_in(cell_in(j, lane))) * launch.rows] =
            lane_of(outputs[j], lane);
      }
    }
    if (status != ok) {
      trajectories.erase(launch, lane);
    }
    if (member_in(lane) > 0) {
      return;
    }
    launch.status[row] = status;
    if (launch.endings != nullptr) {
      auto* ending = static_cast<Scalar*>(launch.endings) + row;
      ending[0] = lane_of(at.clock, lane);
      ending[launch.rows] = static_cast<Scalar>(lane_of(at.steps, lane));
    }
  }
};

}  // namespace episweep::kernel
