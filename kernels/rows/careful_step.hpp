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
    const bool may_be_negative = move_on(rows, step, settings, early) || Model::has_stops;
    if constexpr (Model::has_stops) {
      const Mask stopped =
          step.accepted & (early.at_edge | rows.at.stops_by(rows.at.clock, settings));
      if (EPISWEEP_SELDOM(any(stopped))) {
        stop(rows, launch, stopped, early.crossed, searcher);
      }
    }
    rows.nonnegative.note_highest(rows.at);
    if (may_be_negative) {
      rows.at.end(step.accepted & rows.nonnegative.is_negative(rows.at.state, settings), negative);
    }
    rows.end_if_done(settings);
    if constexpr (Method::has_lean_step) {
      LeanStep<Model>::count_careful_step(rows, step.accepted);
    }
  }

 private:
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
      at.steps = Model::has_stops ? (step.partial ? at.steps : at.steps + 1) : at.steps + 1;
      return true;
    }
  }

  template <class Searcher>
  static EPISWEEP_RARE void stop(Rows& rows, const Launch& launch, Mask stopped,
                                 const Mask* crossed, Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    Position<Model>& at = rows.at;
    Edges<Model>::land(at, crossed);
    if constexpr (Model::watches > Model::edges) {
      Real before[Model::watches];
      Model::watched_values(at.constant, at.clock + real(settings.start), at.state, before);
      rows.reductions.note_crossings(at, settings, stopped);
      Stops<Model>::act(at, launch, stopped, crossed, [&] {
        Model::set_constants(at.input, at.constant);
        rows.reductions.note_crossings(at, settings, stopped);
      });
      rows.reductions.note_peaks_before_stop(before, at, settings, stopped, searcher);
    } else {
      Stops<Model>::act(at, launch, stopped, crossed, [] {});
    }
    if constexpr (Method::adaptive && Model::events > 0) {
      SmallStates<Model>::notice(at, settings, stopped);
    }
    Method::resume(at, settings, rows.memory, stopped);
  }
};

}  // namespace episweep::kernel
