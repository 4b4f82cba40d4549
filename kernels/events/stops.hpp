// Stops: the moments at which a switch turns or an event fires. Between them the equations are
// smooth, and a step ends at the first one that it meets.
#pragma once

#include "kernels/events/edges.hpp"
#include "kernels/events/firing.hpp"
#include "kernels/events/switches.hpp"
#include "kernels/rows/row.hpp"

namespace episweep::kernel {

template <class Model>
struct Stops {
  using Setter = SwitchSetter<Model>;
  using Pass = typename Setter::Pass;

  /// A row is taken to chatter after this many stops in a row that come so fast that it could not
  /// double its time within a million of them, or `max_steps` if that is more.
  static constexpr int most_crowded = 8 + 3 * Model::held_count;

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
                                  const Mask* crossed, const AfterJump& jump, Look look) {
    const Settings& settings = settings_of(launch);
    const Real instant = moment(at.clock, settings);
    const Mask crowded =
        at.clock - at.last_stop <
        mul_add(at.clock,
                real(Scalar{1} / static_cast<Scalar>(larger(settings.most_stops, 1000000))),
                real(8) * instant);
    const Mask counted = is_random ? stopped & !jump.is_alone : stopped;
    at.crowded = counted ? (crowded ? at.crowded + 1 : whole(0)) : at.crowded;
    at.last_stop = counted ? at.clock : at.last_stop;
    at.stops = counted ? at.stops + 1 : at.stops;
    at.end(at.crowded > whole(most_crowded), chattering);
    at.end(at.stops > whole(settings.most_stops), step_limit);
    Setter setter{launch, Pass::remember, at.clock + instant, infinity(), {}};
    if constexpr (has_fork) {
      // Every lane's switches are set. A beginning that has just come to its fork must keep its
      // own.
      const Real earlier = at.last_stop + moment(at.last_stop, settings);
      setter.ahead = at.status == whole(at_fork) ? earlier : setter.ahead;
    }
    Model::set_switches(at.input, at.clock + real(settings.start),
                        is_random && jump.before != nullptr ? jump.before : at.state, setter);
    Edges<Model>::cross(at, crossed);
    if (is_random && Model::watches > Model::edges && jump.before != nullptr) {
      setter.pass = Pass::update;
      Model::set_switches(at.input, at.clock + real(settings.start), at.state, setter);
    }
    look();
    settle(at, setter, stopped & at.running());
  }

 private:
  /// Events fire one at a time, the earliest written first, and each can make others due.
  static EPISWEEP_KERNEL void settle(Position<Model>& at, Setter& setter, Mask where) {
    const Settings& settings = settings_of(setter.launch);
    const Real t = at.clock + real(settings.start);
    Firing<Model> firing;
    setter.pass = Pass::update;
    for (int round = 0;; ++round) {
      setter.stop = infinity();
      Model::set_switches(at.input, t, at.state, setter);
      const Real event = firing.fire_next(at, t, where);
      const Mask fired = event < infinity();
      if constexpr (is_random && Model::events > 0) {
        Counts<Model>::round(at, event, round);
      }
      at.end(fired & (whole(round) > whole(1000 + Model::event_count)), chattering);
      if (!any(fired & at.running())) {
        break;
      }
      where = where & at.running();
    }
    at.stop = row_least(setter.stop);
    if constexpr (has_fork) {
      at.stop = at.last_stop < real(settings.fork_from) ? smaller(at.stop, real(settings.fork_by))
                                                        : at.stop;
    }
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
};

}  // namespace episweep::kernel
