// Fires the events that are due at a stop, one at a time and the earliest written first.
//
// An event is due when its level rises. A ladder stands for many events, whose conditions differ
// only in a number and so are met in a known order. Its level counts those that are met, and it
// costs a row as much as one event does.
#pragma once

#include "kernels/methods/step.hpp"

namespace episweep::kernel {

template <class Model>
class Firing {
 public:
  /// Returns the number of the one that has fired, or infinity.
  EPISWEEP_KERNEL Real fire_next(Position<Model>& at, Real t, Mask where) {
    if constexpr (Model::events == 0) {
      return infinity();
    } else {
      Real now[Model::events];
      Mask risen[room_for<plain>];
      Real rungs[room_for<Model::ladders>];  // the event that each ladder has due
      Real first = infinity();
      Mask undecided = nowhere();
      Model::event_levels(at.input, now);
      for (int j = 0; j < plain; ++j) {
        undecided = undecided | is_nan(now[j]);
        risen[j] = where & (now[j] > at.level[j]);
        at.level[j] = where ? now[j] : at.level[j];
        due_[j] = due_[j] | risen[j];
        first = due_[j] ? smaller(numbers(j), first) : first;
      }
      for (int ladder = 0; ladder < Model::ladders; ++ladder) {
        rungs[ladder] = due_on(ladder, now[plain + ladder], at.level[plain + ladder], where);
        first = smaller(rungs[ladder], first);
      }
      at.end(where & undecided, not_finite);
      first = row_least(first);
      const Mask fired = first < infinity();
      if (any(fired)) {
        assign(at, t, first, risen);
        for (int ladder = 0; ladder < Model::ladders; ++ladder) {
          climb(at, t, first, at.level[plain + ladder], fired & (rungs[ladder] == first));
        }
      }
      return first;
    }
  }

 private:
  static constexpr int plain = Model::events - Model::ladders;

  /// Events are numbered as they are written.
  static EPISWEEP_KERNEL Real numbers(int pack) {
    return of_cells(pack, [](int j) { return Model::event_in(j); });
  }

  static EPISWEEP_KERNEL Real due_on(int ladder, Real met, Real& fired, Mask where) {
    fired = where ? smaller(met, fired) : fired;
    Real event = infinity();
    for_each_lane(where & (met > fired), [&](int lane) {
      const int place = Model::ladder_start(ladder) + static_cast<int>(lane_of(fired, lane));
      set_lane(event, lane, static_cast<Scalar>(Model::ladder_event(place)));
    });
    return event;
  }

  EPISWEEP_KERNEL void assign(Position<Model>& at, Real t, Real first, const Mask* risen) {
    Real now[room_for<Model::assignments>];
    Model::event_values(at.input, t, at.state, now);
    Model::for_each_assignment([&](int event, int value, int state) EPISWEEP_INLINED {
      const Real* values = now;
      if (Model::is_together(event / team)) {
        const Mask keeps = cell(risen, event) & (members() == whole(value % team));
        kept_[value / team] = keeps ? now[value / team] : kept_[value / team];
        values = kept_;
      }
      if (const Mask fires = first == real(Model::event_in(event)); !is_looped || any(fires)) {
        at.set_state(state, cell(values, value), fires);
      }
    });
    for (int j = 0; j < plain; ++j) {
      due_[j] = due_[j] & (numbers(j) != first);
    }
  }

  /// The rows of a vector may each be at another rung.
  static EPISWEEP_KERNEL void climb(Position<Model>& at, Real t, Real first, Real& level,
                                    Mask open) {
    level = open ? level + real(1) : level;
    while (any(open)) {
      Scalar event = 0;
      for_each_lane(open, [&](int lane) { event = lane_of(first, lane); });
      const Mask fires = open & (first == real(event));
      Model::climb(static_cast<int>(event), at.input, t, at.state,
                   [&](int state, Real value) { at.set_state(state, value, fires); });
      open = open & !fires;
    }
  }

  Mask due_[room_for<plain>] = {};
  Real kept_[room_for<Model::assignments>] = {};  // of the events that are `together`
};

}  // namespace episweep::kernel
