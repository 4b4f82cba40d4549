// Carries a row's tangent through its stops, and writes it down at the end of each segment. See
// host/problem/tangents.hpp.
//
// A row's words are its readings, and then a record for each segment: the change of each state;
// for each watch its highest value in the segment, the change of that, and the change of its time
// or of a crossing's; and the change of the log likelihood.
#pragma once

#include "kernels/rows/row.hpp"

namespace episweep::kernel {

template <class Model>
struct Tangents<Model, true> {
  static constexpr int watches = Model::watches - Model::edges;

  Real segment;
  Real highest[room_for<watches>];  // for a crossing, whether it has been seen
  Real change[room_for<watches>];
  Real delay[room_for<watches>];

  EPISWEEP_KERNEL void begin(const Position<Model>& at, const Settings& settings) {
    for (int j = 0; j < watches; ++j) {
      highest[j] = -infinity();
    }
    look(at, settings, everywhere());
  }

  /// After the reductions have covered the step.
  template <class Method>
  EPISWEEP_KERNEL void cover(const Position<Model>& from, const Method& step, const Real* when,
                             const Settings& settings) {
    if constexpr (watches > 0) {
      Polynomial<Method::degree> curves[Model::watches];
      step.watched(from, settings, curves);
      const Real t = from.clock + real(settings.start);
      EPISWEEP_UNROLL
      for (int j = 0; j < watches; ++j) {
        Extremum top{is_nan(when[j]) ? -infinity() : real(1), (when[j] - t) / step.unit, real(0)};
        if (is_peak(j)) {
          const Mask open = step.accepted & (upper_bound(curves[j], step.length) > highest[j]);
          top = highest_point(curves[j], step.length, highest[j], open);
        }
        if (const Mask found = step.accepted & (top.value > highest[j]); any(found)) {
          Real states[Model::states];
          Real changes[Model::watches];
          Real delays[Model::watches];
          step.states_at(top.place, states);
          Model::watched_changes(from.constant, mul_add(top.place, step.unit, t), states, changes);
          Model::watched_delays(from.constant, mul_add(top.place, step.unit, t), states, delays);
          // One at the step's start is no turning point, and was seen there but for a rounding.
          raise(j, top.value, changes[j], delays[j], found & (top.place > real(0)));
          highest[j] = found ? top.value : highest[j];
        }
      }
    }
  }

  /// A stop at a knot belongs to the new segment, since its events see the new piece.
  template <class Rows>
  EPISWEEP_KERNEL void enter_stop(Rows& rows, const Launch& launch, Mask stopped,
                                  const Mask* crossed) {
    const Settings& settings = settings_of(launch);
    Position<Model>& at = rows.at;
    const Mask is_over = stopped & at.running() &
                         (Model::segment_end(at.constant) <= at.clock + moment(at.clock, settings));
    if (any(is_over)) {
      look(at, settings, is_over);
      write_record(rows, launch, is_over);
      replace_states(at, settings, is_over, Model::seeded_states);
      for (int j = 0; j < watches; ++j) {
        raise(j, is_peak(j) ? -infinity() : highest[j], real(0), real(0), is_over);
      }
    }
    for (int j = 0; j < Model::edges; ++j) {
      at.state[Model::delay_state] =
          (stopped & crossed[j]) ? real(1) : at.state[Model::delay_state];
    }
    replace_states(at, settings, stopped, Model::entering_stop);
    look(at, settings, stopped & !is_over);
  }

  template <class Rows>
  EPISWEEP_KERNEL void leave_stop(Rows& rows, const Launch& launch, Mask stopped) {
    const Settings& settings = settings_of(launch);
    Position<Model>& at = rows.at;
    look(at, settings, stopped);
    if constexpr (watches > 0) {
      Real later;
      Model::stop_delay(at.constant, at.clock + real(settings.start), at.state, &later);
      for (int j = 0; j < watches; ++j) {
        const Mask crosses = stopped & !is_nan(rows.reductions.when[j]) & (highest[j] < real(1));
        raise(j, real(1), real(0), later, is_peak(j) ? nowhere() : crosses);
      }
    }
    replace_states(at, settings, stopped, Model::leaving_stop);
    segment = stopped ? Model::segment(at.constant) : segment;
  }

  template <class Rows>
  EPISWEEP_KERNEL void finish(Rows& rows, const Launch& launch, Mask solved) {
    const Settings& settings = settings_of(launch);
    look(rows.at, settings, solved);
    write_record(rows, launch, solved);
    Real values[room_for<Model::readings>];
    Model::read_values(rows.at.constant, rows.at.clock + real(settings.start), rows.at.state,
                       rows.reductions.when, rows.reductions.probe, values);
    for_each_lane(solved, [&](int lane) {
      for (int i = 0; i < Model::readings; ++i) {
        words_of(rows, launch, lane)[i] = lane_of(values[i], lane);
      }
    });
  }

 private:
  static EPISWEEP_KERNEL bool is_peak([[maybe_unused]] int j) {
    if constexpr (watches > 0) {
      return Model::watch_kind(j) == WatchKind::peak;
    }
    return false;
  }

  template <class Rows>
  static EPISWEEP_KERNEL double* words_of(const Rows& rows, const Launch& launch, int lane) {
    return launch.tangents + static_cast<U64>(lane_of(rows.index, lane)) * launch.tangent_words;
  }

  template <class Find>
  static EPISWEEP_KERNEL void replace_states(Position<Model>& at, const Settings& settings,
                                             Mask where, Find find) {
    Real states[Model::states];
    find(at.constant, at.clock + real(settings.start), at.state, states);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.state[i] = where ? states[i] : at.state[i];
    }
  }

  EPISWEEP_KERNEL void raise(int j, Real value, Real its_change, Real its_delay, Mask where) {
    highest[j] = where ? value : highest[j];
    change[j] = where ? its_change : change[j];
    delay[j] = where ? its_delay : delay[j];
  }

  /// Takes the peaks that are at this very moment.
  EPISWEEP_KERNEL void look(const Position<Model>& at, const Settings& settings, Mask where) {
    if constexpr (watches > 0) {
      const Real t = at.clock + real(settings.start);
      Real values[Model::watches];
      Real changes[Model::watches];
      Real later;
      Model::watched_values(at.constant, t, at.state, values);
      Model::watched_changes(at.constant, t, at.state, changes);
      Model::stop_delay(at.constant, t, at.state, &later);
      for (int j = 0; j < watches; ++j) {
        raise(j, values[j], changes[j], later,
              is_peak(j) ? where & (values[j] > highest[j]) : nowhere());
      }
    }
  }

  template <class Rows>
  EPISWEEP_KERNEL void write_record(Rows& rows, const Launch& launch, Mask where) {
    constexpr int size = Model::changing_states + 3 * watches + 1;
    Real values[size];
    Model::state_changes(rows.at.constant, rows.at.clock + real(settings_of(launch).start),
                         rows.at.state, values);
    if constexpr (watches > 0) {
      for (int j = 0; j < watches; ++j) {
        Real* own = values + Model::changing_states + 3 * Model::watch_in(j);
        own[0] = highest[j];
        own[1] = change[j];
        own[2] = delay[j];
      }
    }
    values[size - 1] = real(0);
    if constexpr (Model::streams > 0) {
      values[size - 1] = rows.trajectories.change;
      rows.trajectories.change = where ? real(0) : rows.trajectories.change;
    }
    for_each_lane(where, [&](int lane) {
      double* record = words_of(rows, launch, lane) + Model::readings +
                       static_cast<U64>(lane_of(segment, lane)) * size;
      for (int i = 0; i < size; ++i) {
        record[i] = lane_of(values[i], lane);
      }
    });
  }
};

}  // namespace episweep::kernel
