// One step of any method, with every guard, stop and output.
#pragma once

#include "kernels/rows/row.hpp"

namespace episweep::kernel {

template <class Model>
struct Edges;

template <class Model>
class LeanStep;

template <class Model, class Method>
struct CarefulStep {
  using Rows = Row<Model, Method>;

  /// Every lane takes the step, and one whose row is not running is left with no meaning.
  template <class Searcher>
  static EPISWEEP_KERNEL void take(Rows& rows, const Launch& launch, Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    Method step;
    step.attempt(rows.at, settings, rows.memory);
    const EarlyEnd early = end_early(rows, step, settings);
    rows.trajectories.cover(rows.at, step, launch);
    rows.reductions.cover(rows.at, step, settings, searcher);
    if constexpr (has_tangents) {
      rows.tangents().cover(rows.at, step, rows.reductions.when, settings);
    }
    const bool may_be_negative = move_on(rows, step, settings, early) || Model::has_stops;
    Mask moved = step.accepted;
    if constexpr (is_random && !Method::adaptive) {
      moved = jump(rows, launch, step, early, searcher);
    } else if constexpr (Model::has_stops) {
      const Mask stopped =
          step.accepted & (early.at_edge | rows.at.stops_by(rows.at.clock, settings));
      if (EPISWEEP_SELDOM(any(stopped))) {
        moved = moved & !end_at_fork(rows.at, launch, stopped, early.at_edge);
        stop(rows, launch, stopped & moved, early.crossed, nullptr, {}, searcher);
      }
    }
    conclude(rows, settings, moved, may_be_negative);
  }

  /// Takes the stop at which a shared beginning ended. There each row gets its own inputs, as if an
  /// event had set them.
  template <class Searcher>
  static EPISWEEP_KERNEL void pass_fork(Rows& rows, const Launch& launch, Mask where,
                                        const Real* inputs, Searcher& searcher) {
    const Mask crossed[room_for<Model::edges>] = {};
    stop(rows, launch, where, crossed, inputs, {}, searcher);
    conclude(rows, settings_of(launch), where, true);
  }

 private:
  static EPISWEEP_KERNEL void conclude(Rows& rows, const Settings& settings, Mask moved,
                                       bool may_be_negative) {
    rows.nonnegative.note_highest(rows.at);
    if (may_be_negative) {
      rows.at.end(moved & rows.nonnegative.is_negative(rows.at.state, settings), negative);
    }
    rows.end_if_done(settings);
    if constexpr (Method::has_lean_step) {
      LeanStep<Model>::count_careful_step(rows, moved);
    }
  }

  /// Ends the shared beginnings that have come to their fork, and returns where. One that meets an
  /// edge just then is of no use, since the crossing is not kept.
  static EPISWEEP_KERNEL Mask end_at_fork(Position<Model>& at, const Launch& launch, Mask stopped,
                                          Mask at_edge) {
    if (!has_fork || launch.beginnings.are_made == 0) {
      return nowhere();
    }
    const Mask forks = stopped & (at.clock >= real(settings_of(launch).fork_from));
    at.status = (forks & at.running()) ? (at_edge ? whole(ok) : whole(at_fork)) : at.status;
    return forks;
  }

  /// Why a step has ended before the method meant it to.
  struct EarlyEnd {
    Mask at_edge;
    Mask crossed[room_for<Model::edges>];
    Mask before_dip;
  };

  static EPISWEEP_KERNEL EarlyEnd end_early(const Rows& rows, Method& step,
                                            const Settings& settings) {
    EarlyEnd early{};
    if constexpr (Model::has_stops) {
      early.at_edge = Edges<Model>::cut(rows.at, step, settings, early.crossed);
    }
    if constexpr (Method::adaptive && Model::can_dip) {
      early.before_dip = rows.nonnegative.stop_short_of_dips(rows.at, step, settings);
      early.at_edge = early.at_edge & !early.before_dip;
      for (int j = 0; j < Model::edges; ++j) {
        early.crossed[j] = early.crossed[j] & !early.before_dip;
      }
    }
    return early;
  }

  /// Returns false if no state can have gone below zero. A method undoes a step that it rejects,
  /// so the next step need not wait to learn whether this one was accepted.
  static EPISWEEP_KERNEL bool move_on(Rows& rows, const Method& step, const Settings& settings,
                                      const EarlyEnd& early) {
    Position<Model>& at = rows.at;
    rows.move_to(step, everywhere());
    if constexpr (Method::adaptive) {
      at.clock = step.end;
      at.steps = at.steps + 1;
      if (Model::can_dip && EPISWEEP_SELDOM(any(early.before_dip))) {
        Method::resume(at, settings, rows.memory, early.before_dip);
      }
      const Real lowest = SmallStates<Model>::lowest_of(at.state);
      const bool low = any(step.accepted & (lowest < at.small));
      if (EPISWEEP_SELDOM(low)) {
        SmallStates<Model>::guard(at, step, settings, lowest);
      }
      return low;
    } else {
      at.clock = step.accepted ? step.end : at.clock;
      at.steps = has_jumps<Model> ? (step.partial ? at.steps : at.steps + 1) : at.steps + 1;
      return true;
    }
  }

  /// Lets a random row's flows happen, and then takes any stop. Returns where the row goes on.
  template <class Searcher>
  static EPISWEEP_KERNEL Mask jump(Rows& rows, const Launch& launch, Method& step,
                                   const EarlyEnd& early, Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    Position<Model>& at = rows.at;
    Mask stopped = nowhere();
    Real before[Model::states];
    Real seen[room_for<Model::watches>];
    if constexpr (Model::has_stops) {
      stopped = step.accepted & (early.at_edge | at.stops_by(at.clock, settings));
      for (int i = 0; Model::switches_on_counts && i < Model::states; ++i) {
        before[i] = at.state[i];
      }
    }
    if constexpr (Model::drifts && Model::watches > Model::edges) {
      Model::watched_values(at.constant, at.clock + real(settings.start), at.state, seen);
    }
    const Mask jumped = step.jump(at, settings, rows.memory, stopped);
    if constexpr (Model::drifts && Model::watches > Model::edges) {
      rows.reductions.note_peaks_before_stop(seen, at, settings, jumped, searcher);
    }
    Mask moved = step.accepted;
    if constexpr (Model::has_stops) {
      if (const Mask due = Model::switches_on_counts ? stopped | jumped : stopped; any(due)) {
        moved = moved & !end_at_fork(at, launch, stopped, early.at_edge);
        stop(rows, launch, due & moved, early.crossed, nullptr,
             {Model::switches_on_counts ? before : nullptr, !stopped}, searcher);
      }
    }
    return moved;
  }

  template <class Searcher>
  static EPISWEEP_RARE void stop(Rows& rows, const Launch& launch, Mask stopped,
                                 const Mask* crossed, const Real* inputs, const AfterJump& jump,
                                 Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    Position<Model>& at = rows.at;
    const auto take_inputs = [&] {
      for (int i = 0; has_fork && inputs != nullptr && i < Model::inputs; ++i) {
        at.input[i] = inputs[i];
      }
    };
    Edges<Model>::land(at, crossed);
    if constexpr (has_tangents) {
      rows.tangents().enter_stop(rows, launch, stopped, crossed);
    }
    if constexpr (Model::watches > Model::edges) {
      Real before[Model::watches];
      Model::watched_values(at.constant, at.clock + real(settings.start), at.state, before);
      rows.reductions.note_crossings(at, settings, stopped);
      Stops<Model>::act(at, launch, stopped, crossed, jump, [&] {
        take_inputs();
        Model::set_constants(at.input, at.constant);
        rows.reductions.note_crossings(at, settings, stopped);
      });
      rows.reductions.note_peaks_before_stop(before, at, settings, stopped, searcher);
    } else {
      Stops<Model>::act(at, launch, stopped, crossed, jump, take_inputs);
    }
    if constexpr (has_tangents) {
      rows.tangents().leave_stop(rows, launch, stopped);
    }
    if constexpr (Method::adaptive && Model::events > 0) {
      SmallStates<Model>::notice(at, settings, stopped);
    }
    Method::resume(at, settings, rows.memory, stopped);
  }
};

}  // namespace episweep::kernel
