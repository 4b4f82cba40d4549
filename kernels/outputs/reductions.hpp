// Peaks, crossings and values at given times, gathered step by step.
//
// Each of the model's watched expressions is a peak (a trough is the peak of -x) or a crossing
// (a < b is b - a > 0).
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/outputs/search.hpp"

namespace episweep::kernel {

/// Looks for the peak inside a step there and then. A CPU has `HumpQueue` in its place.
struct SearchAtOnce {
  static constexpr bool defers = false;

  template <class Owner, int Degree>
  EPISWEEP_KERNEL void search(Owner& owner, int watch, const Hump<Degree>& hump, Mask open) const {
    owner.raise_peak(watch, summit_of(hump, open), open);
  }
};

template <class Model>
struct Reductions {
  Real peak[room_for<Model::watches>];
  Real when[room_for<Model::watches>];  // the time of a peak or a crossing
  Real probe[room_for<Model::probes>];  // at(x, time)
  // The highest start of a step. Unlike `peak`, it does not depend on when searches are made.
  Real record[room_for<Model::watches>];

  EPISWEEP_KERNEL void begin() {
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      peak[j] = -infinity();
      record[j] = -infinity();
      when[j] = not_a_number();
    }
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::probes; ++j) {
      probe[j] = not_a_number();
    }
  }

  /// Covers a step from its start up to its end, which belongs to the next one.
  template <class Method, class Searcher>
  EPISWEEP_KERNEL void cover(Position<Model>& from, const Method& step, const Settings& settings,
                             Searcher& searcher) {
    if constexpr (Model::probes > 0) {
      take_probes(from, step, settings);
    }
    watch(from, step, settings, searcher);
  }

  /// The same for peaks and crossings alone.
  template <class Method, class Searcher>
  EPISWEEP_KERNEL void watch(Position<Model>& from, const Method& step, const Settings& settings,
                             Searcher& searcher) {
    if constexpr (Model::watches > 0) {
      Polynomial<Method::degree> curves[Model::watches];
      step.watched(from, settings, curves);
      const Real t = from.clock + real(settings.start);
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::watches; ++j) {
        const auto& curve = curves[j];
        const Mask finite = is_finite(curve.term[0] + curve.term[Method::degree]);
        from.status = (step.accepted & !finite) ? whole(not_finite) : from.status;
        if (j >= Model::watches - Model::edges) {
          continue;
        }
        if (Model::is_peak(j)) {
          cover_peak(j, curve, step, t, step.accepted & finite, searcher);
        } else {
          cover_crossing(j, curve, step, t, step.accepted & finite);
        }
      }
    }
  }

  /// Of equal peaks the earliest stands, in whatever order they come.
  EPISWEEP_KERNEL void raise_peak(int j, const Spot& top, Mask where) {
    const Mask higher =
        where & ((top.value > peak[j]) | ((top.value == peak[j]) & (top.place < when[j])));
    peak[j] = higher ? top.value : peak[j];
    when[j] = higher ? top.place : when[j];
  }

 private:
  template <int Degree, class Searcher>
  EPISWEEP_KERNEL void cover_peak(int j, const Polynomial<Degree>& curve, const Step<Model>& step,
                                  Real t, Mask open, Searcher& searcher) {
    raise_peak(j, {curve.term[0], t}, open);
    if constexpr (Degree > 1) {
      if constexpr (Searcher::defers) {
        record[j] = open ? larger(curve.term[0], record[j]) : record[j];
      }
      const Real to_beat = Searcher::defers ? record[j] : peak[j];
      open = open & may_peak_above(curve, step.length, to_beat);
      if (EPISWEEP_SELDOM(any(open))) {
        searcher.search(*this, j, Hump<Degree>{curve, step.length, t, step.unit, to_beat}, open);
      }
    }
  }

  template <int Degree>
  EPISWEEP_KERNEL void cover_crossing(int j, const Polynomial<Degree>& curve,
                                      const Step<Model>& step, Real t, Mask open) {
    const bool strict = Model::is_strict(j);
    open = open & is_nan(when[j]) & is_met(upper_bound(curve, step.length), strict);
    if (any(open)) {
      const Real place = first_crossing(curve, step.length, strict, open);
      when[j] = open ? mul_add(place, step.unit, t) : when[j];
    }
  }

  template <class Method>
  EPISWEEP_KERNEL void take_probes(const Position<Model>& from, const Method& step,
                                   const Settings& settings) {
    Real times[Model::probes];
    Model::probe_times(from.constant, times);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::probes; ++j) {
      const Real begun = Model::has_stops ? from.clock - moment(from.clock, settings) : from.clock;
      const Mask due = step.accepted & (times[j] >= begun) & (times[j] < step.handover(settings));
      if (any(due)) {
        Real states[room_for<Model::states>];
        Real values[Model::probes];
        step.states_at((times[j] - from.clock) / step.unit, states);
        Model::probed_values(from.constant, times[j] + real(settings.start), states, values);
        probe[j] = due ? values[j] : probe[j];
      }
    }
  }
};

}  // namespace episweep::kernel
