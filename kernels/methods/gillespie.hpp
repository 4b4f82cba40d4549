// Gillespie's direct method. Rates that depend on t are thinned (Lewis and Shedler 1979): events
// are proposed at a rate that interval arithmetic proves to be no lower over a window of time.
//
// The wait for an event is a budget that the total rate uses up. A stop that leaves that rate alone
// therefore changes nothing, and two policies have the same path until they differ.
#pragma once

#include "kernels/chance/pause.hpp"
#include "kernels/chance/plain_draws.hpp"

namespace episweep::kernel {

template <class Model>
struct Gillespie : Pause<Model> {
  static constexpr bool has_fixed_steps = false;

  struct Memory : Pause<Model>::Memory {
    Unsigned key;
    Real budget;  // that was left
    Real since;   // at this time,
    Real total;   // and the rate that uses it up
    Real until;   // the end of the window,
    Real window;  // and the length of the next
  };

  static EPISWEEP_KERNEL void begin(const Position<Model>& from, const Settings& settings,
                                    Memory& memory) {
    Pause<Model>::begin(settings, memory);
    memory.key = key_at(Model::stream(from.constant), real(0), for_events);
    memory.budget = Draws::wait(memory.key, 0);
    memory.until = memory.window = memory.reach;
  }

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings, Memory& memory) {
    const Real total = Model::has_timed_rates ? bound(from, settings, memory)
                                              : sum_rates(from, settings, real(0), from.running());
    if constexpr (Model::has_stops) {
      spend(memory, from.clock, total != memory.total);
    }
    memory.total = total;
    due_ = memory.since + memory.budget / total;
    const Real end = smaller(due_, from.horizon(settings));
    this->partial = nowhere();
    this->last_until(from, settings, memory,
                     Model::has_timed_rates ? smaller(memory.until, end) : end);
  }

  /// Once the row has moved to the step's end. Returns where a flow may have happened.
  EPISWEEP_KERNEL Mask jump(Position<Model>& at, const Settings& settings, Memory& memory,
                            Mask stopped) {
    const Mask is_due = this->accepted & (at.clock >= due_);
    const Real target = uniform(memory.key, 1) * memory.total;
    if constexpr (Model::has_timed_rates) {
      const Mask is_over = this->accepted & !is_due & (at.clock >= memory.until);
      // Where a rate such as max(0, sin(t)) ends is known only to some nine digits.
      const Real slack = memory.total * real(1e-6);
      const Real total = sum_rates(at, settings, slack, this->accepted & !stopped);
      at.end(is_due & (total > memory.total + slack), not_finite);
      // A window that is too long shows in rejections, and one that is too short in ending early.
      const Real factor =
          is_due ? (target < total ? real(1.02) : real(0.8)) : (is_over ? real(1.5) : real(1));
      memory.window = smaller(memory.window * factor, real(settings.max_step));
      memory.window = larger(memory.window, shortest_window(at, settings));
      spend(memory, at.clock, is_over);
      memory.until = (is_due | is_over) ? at.clock + memory.window : memory.until;
    }
    Real fired[Model::flows];
    Draws::pick<Model::flows>(sums_, target, is_due, fired);
    Counts<Model>::apply(at, at.clock + real(settings.start), fired);
    memory.key = is_due ? memory.key + 2 * golden_step : memory.key;
    memory.budget = is_due ? Draws::wait(memory.key, 0) : memory.budget;
    memory.since = is_due ? at.clock : memory.since;
    return is_due;
  }

 private:
  static EPISWEEP_KERNEL void spend(Memory& memory, Real clock, Mask where) {
    const Real left = larger(memory.budget - (clock - memory.since) * memory.total, real(1e-100));
    memory.budget = where ? left : memory.budget;
    memory.since = where ? clock : memory.since;
  }

  static EPISWEEP_KERNEL Real shortest_window(const Position<Model>& at, const Settings& settings) {
    return real(4) * moment(at.clock, settings) + real(settings.span * 0x1p-60);
  }

  EPISWEEP_KERNEL Real sum_rates(Position<Model>& at, const Settings& settings, Real slack,
                                 Mask where) {
    const Real least = real(negligible_events / settings.span);
    const Real total =
        Counts<Model>::find_rates(at, at.clock + real(settings.start),
                                  Model::has_timed_rates ? least + slack : least, where, sums_);
    EPISWEEP_UNROLL
    for (int j = 1; j < Model::flows; ++j) {
      sums_[j] = sums_[j - 1] + sums_[j];
    }
    return total;
  }

  /// The window is cut until the rates are bounded in it, and it does not hold a vast number of
  /// proposals.
  static EPISWEEP_KERNEL Real bound(Position<Model>& from, const Settings& settings,
                                    Memory& memory) {
    const Real start = real(settings.start);
    Real total;
    for (Mask is_open = everywhere(); any(is_open);) {
      Model::most_rate(from.constant, memory.since + start, memory.until + start, from.state,
                       &total);
      const Real left = memory.until - from.clock;
      is_open =
          from.running() & !(total * left < real(1e6)) & (left > shortest_window(from, settings));
      if (EPISWEEP_SELDOM(any(is_open))) {
        spend(memory, from.clock, is_open);
        memory.window = is_open ? real(0.25) * left : memory.window;
        memory.until = is_open ? from.clock + memory.window : memory.until;
      }
    }
    from.end(!(total < infinity()), not_finite);
    return total;
  }

  Real sums_[Model::flows];  // the running sums of the rates
  Real due_;                 // the time of the next event, or proposal
};

}  // namespace episweep::kernel
