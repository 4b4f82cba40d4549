// Stops: the moments at which a switch turns or an event fires. Between them the equations are
// smooth, and a step ends at the first one that it meets.
#pragma once

#include "kernels/events/edges.hpp"
#include "kernels/events/switches.hpp"

namespace episweep::kernel {

template <class Model>
struct Stops {
  using Setter = SwitchSetter<Model>;
  using Pass = typename Setter::Pass;

  /// A row is taken to chatter after this many stops in a row that come so fast that it could not
  /// double its time within a million of them, or `max_steps` if that is more.
  static constexpr int most_crowded = 8 + 3 * (Model::slots - Model::inputs);

  /// Sets the switches at the start, and fires the events that are scheduled for it.
  static EPISWEEP_RARE void begin(Position<Model>& at, const Launch& launch) {
    const Settings& settings = settings_of(launch);
    const Real now = moment(real(0), settings);
    Real before[room_for<Model::events>];
    Setter setter{launch, Pass::first, -now, infinity(), {}};
    Model::set_switches(at.input, real(settings.start), at.state, setter);
    Model::event_levels(at.input, before);
    setter.ahead = now;
    Model::set_switches(at.input, real(settings.start), at.state, setter);
    Model::event_levels(at.input, at.level);
    for (int j = 0; j < Model::events; ++j) {
      at.level[j] = Model::is_scheduled(j) ? before[j] : at.level[j];
    }
    settle(at, setter, at.running());
  }

  /// Turns the switches and fires the events of the rows in `stopped`. It calls `look` in between,
  /// since an event may at once undo the condition that made it fire.
  template <class Look>
  static EPISWEEP_KERNEL void act(Position<Model>& at, const Launch& launch, Mask stopped,
                                  const Mask* crossed, Look look) {
    const Settings& settings = settings_of(launch);
    const Real instant = moment(at.clock, settings);
    const Mask crowded =
        at.clock - at.last_stop <
        mul_add(at.clock,
                real(Scalar{1} / static_cast<Scalar>(larger(settings.most_stops, 1000000))),
                real(8) * instant);
    at.crowded = stopped ? (crowded ? at.crowded + 1 : whole(0)) : at.crowded;
    at.last_stop = stopped ? at.clock : at.last_stop;
    at.stops = stopped ? at.stops + 1 : at.stops;
    at.end(at.crowded > whole(most_crowded), chattering);
    at.end(at.stops > whole(settings.most_stops), step_limit);
    Setter setter{launch, Pass::remember, at.clock + instant, infinity(), {}};
    Model::set_switches(at.input, at.clock + real(settings.start), at.state, setter);
    Model::cross(crossed, at.input);
    look();
    settle(at, setter, stopped & at.running());
  }

 private:
  /// Events fire one at a time, the earliest written first, and each can make others due.
  static EPISWEEP_KERNEL void settle(Position<Model>& at, Setter& setter, Mask where) {
    const Settings& settings = settings_of(setter.launch);
    const Real t = at.clock + real(settings.start);
    Mask due[room_for<Model::events>] = {};
    Real values[room_for<Model::assignments>] = {};
    setter.pass = Pass::update;
    for (int round = 0;; ++round) {
      setter.stop = infinity();
      Model::set_switches(at.input, t, at.state, setter);
      const Mask fired = fire_next(at, t, where, due, values);
      at.end(fired & (whole(round) > whole(1000 + Model::events)), chattering);
      if (!any(fired & at.running())) {
        break;
      }
      where = where & at.running();
    }
    at.stop = setter.stop;
    Model::set_constants(at.input, at.constant);
    Real total = real(0);
    for (int i = Model::inputs; i < Model::slots; ++i) {
      total = total + at.input[i];
    }
    for (int i = 0; i < Model::states; ++i) {
      total = total + at.state[i];
    }
    at.end(where & !is_finite(total), not_finite);
  }

  static EPISWEEP_KERNEL Mask fire_next(Position<Model>& at, Real t, Mask where, Mask* due,
                                        Real* values) {
    Mask fired = nowhere();
    if constexpr (Model::events > 0) {
      Real now[larger_of<Model::events, Model::assignments>];
      Mask risen[Model::events];
      Mask first[Model::events];
      Model::event_levels(at.input, now);
      for (int j = 0; j < Model::events; ++j) {
        at.end(where & is_nan(now[j]), not_finite);
        risen[j] = where & (now[j] > at.level[j]);
        at.level[j] = where ? now[j] : at.level[j];
        first[j] = (due[j] | risen[j]) & !fired;
        due[j] = (due[j] | risen[j]) & fired;
        fired = fired | first[j];
      }
      if (any(fired)) {
        Model::event_values(at.input, t, at.state, now);
        Model::for_each_assignment([&](int event, int value, int state) {
          values[value] =
              (Model::is_together(event) ? risen[event] : where) ? now[value] : values[value];
          at.state[state] = first[event] ? values[value] : at.state[state];
          if constexpr (carries_rounding) {
            at.carry[state] = first[event] ? real(0) : at.carry[state];
          }
        });
      }
    }
    return fired;
  }
};

}  // namespace episweep::kernel
