// Peaks, crossings and values at given times, gathered step by step.
//
// Each of the model's watched expressions is a peak (a trough is the peak of -x) or a crossing
// (a < b is b - a > 0).
#pragma once

#include "kernels/guards/small_states.hpp"
#include "kernels/outputs/search.hpp"
#include "kernels/outputs/watch_kind.hpp"

namespace episweep::kernel {

/// Looks for the peak inside a step there and then. A CPU has `PeakQueue` in its place.
struct SearchAtOnce {
  static constexpr bool defers = false;

  template <class Owner, int Degree>
  EPISWEEP_KERNEL void search(Owner& owner, int watch, const PeakCandidate<Degree>& candidate,
                              Mask open) const {
    owner.raise_peak(watch, peak_of(candidate, open), open);
  }

  template <class Owner>
  EPISWEEP_KERNEL void settle(const Owner& /*owner*/, Mask /*where*/) const {}
};

template <class Model>
struct Reductions {
  Real peak[room_for<Model::watches>];
  Real when[room_for<Model::watches>];  // the time of a peak or a crossing
  Real probe[room_for<Model::probes>];  // at(x, time)
  // The highest start of a step. Unlike `peak`, it does not depend on when searches are made.
  Real record[room_for<Model::watches>];
  Real height[room_for < Model::has_timed_peaks ? Model::watches : 0 > ];  // at the time `when`

  EPISWEEP_KERNEL void begin() {
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      peak[j] = -infinity();
      record[j] = -infinity();
      when[j] = not_a_number();
      if constexpr (Model::has_timed_peaks) {
        height[j] = -infinity();
      }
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
    if constexpr (Model::watches > 0) {
      Polynomial<Method::degree> curves[Model::watches];
      step.watched(from, settings, curves);
      const Real t = from.clock + real(settings.start);
      Mask all_finite = everywhere();
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::watches; ++j) {
        const auto& curve = curves[j];
        const Mask finite = is_finite(curve.term[0] + curve.term[Method::degree]);
        all_finite = all_finite & finite;
        switch (Model::watch_kind(j)) {
          case WatchKind::peak:
            cover_peak(j, curve, step, t, step.accepted & finite, settings, searcher);
            break;
          case WatchKind::above_zero:
          case WatchKind::from_zero:
            cover_crossing(j, curve, step, t, step.accepted & finite);
            break;
          case WatchKind::edge:
            break;
        }
      }
      from.status = (step.accepted & !throughout(all_finite)) ? whole(not_finite) : from.status;
    }
  }

  /// Tops, from which the curve does not rise, must come in the order of their times. Of those that
  /// are equal to within the solver's error, the earliest gives the peak's time.
  EPISWEEP_KERNEL void raise_peak(int j, const Extremum& top, Mask where) {
    peak[j] = where ? larger(top.value, peak[j]) : peak[j];
    if constexpr (Model::has_timed_peaks) {
      const Mask higher = where & (top.value - top.margin > height[j]);
      height[j] = higher ? top.value : height[j];
      when[j] = higher ? top.place : when[j];
    }
  }

  /// Notes the conditions that hold at one moment of a stop.
  EPISWEEP_KERNEL void note_crossings(const Position<Model>& at, const Settings& settings,
                                      Mask where) {
    const Real t = at.clock + real(settings.start);
    Real values[Model::watches];
    Model::watched_values(at.constant, t, at.state, values);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches - Model::edges; ++j) {
      if (is_strict(j) || Model::watch_kind(j) == WatchKind::from_zero) {
        when[j] = (where & is_nan(when[j]) & is_met(values[j], is_strict(j))) ? t : when[j];
      }
    }
  }

  /// A peak may be the value just before a stop. That is a top if the stop has brought it down.
  template <class Searcher>
  EPISWEEP_KERNEL void note_peaks_before_stop(const Real* before, Position<Model>& at,
                                              const Settings& settings, Mask where,
                                              Searcher& searcher) {
    const Real t = at.clock + real(settings.start);
    Real after[Model::watches];
    Model::watched_values(at.constant, t, at.state, after);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches - Model::edges; ++j) {
      at.end(where & !is_finite(before[j]), not_finite);
      if (Model::watch_kind(j) != WatchKind::peak) {
        continue;
      }
      peak[j] = where ? larger(before[j], peak[j]) : peak[j];
      const Real margin = margin_of(before[j], settings);
      const Mask top = where & (before[j] - after[j] > real(0.5) * margin);
      if (Model::is_timed(j) && any(top)) {
        searcher.settle(*this, top);
        raise_peak(j, {before[j], t, margin}, top);
      }
    }
  }

  /// Only a point above this can change a peak, or its time.
  static EPISWEEP_KERNEL Real height_to_beat(int j, Real highest, const Settings& settings) {
    return Model::is_timed(j) ? highest - (margin_of(highest, settings) + real(1 / near_overflow))
                              : highest;
  }

  static EPISWEEP_KERNEL bool is_strict(int j) {
    return Model::watch_kind(j) == WatchKind::above_zero;
  }

  static EPISWEEP_KERNEL Mask has_probe_in(const Position<Model>& from, const Step<Model>& step,
                                           const Settings& settings) {
    Mask found = nowhere();
    if constexpr (Model::probes > 0) {
      Real times[Model::probes];
      Model::probe_times(from.constant, times);
      EPISWEEP_UNROLL
      for (const Real time : times) {
        found = found | is_due(time, from, step, settings);
      }
    }
    return found;
  }

 private:
  /// Whether the time of a probe falls to this step.
  static EPISWEEP_KERNEL Mask is_due(Real time, const Position<Model>& from,
                                     const Step<Model>& step, const Settings& settings) {
    const Real begun = has_jumps<Model> ? from.clock - moment(from.clock, settings) : from.clock;
    return (time >= begun) & (time < step.handover(settings));
  }

  /// How far apart two peaks of about this size can be by the solver's error alone.
  static EPISWEEP_KERNEL Real margin_of(Real size, const Settings& settings) {
    return magnitude(size) * real(smaller(32 * (settings.rtol + epsilon), Scalar{1} / 10000));
  }

  template <int Degree, class Searcher>
  EPISWEEP_KERNEL void cover_peak(int j, const Polynomial<Degree>& curve, const Step<Model>& step,
                                  Real t, Mask open, const Settings& settings, Searcher& searcher) {
    const Real start = curve.term[0];
    peak[j] = open ? larger(start, peak[j]) : peak[j];
    Mask top = Model::is_timed(j) ? open : nowhere();
    if constexpr (Degree > 0) {
      top = top & (curve.term[1] <= real(0));
    }
    if constexpr (Degree > 1) {
      record[j] = open ? larger(start, record[j]) : record[j];
      const Real to_beat = height_to_beat(j, Searcher::defers ? record[j] : peak[j], settings);
      open = (open & may_peak_above(curve, step.length, to_beat)) | (top & (start > to_beat));
      if (EPISWEEP_SELDOM(any(open))) {
        const Real last = Model::is_timed(j) ? value_at(curve, step.length) : start;
        const Real margin = margin_of(larger(magnitude(start), magnitude(last)), settings);
        searcher.search(*this, j,
                        PeakCandidate<Degree>{curve, step.length, t, step.unit, to_beat, margin},
                        open);
      }
    } else {
      raise_peak(j, {start, t, margin_of(start, settings)}, top);
    }
  }

  template <int Degree>
  EPISWEEP_KERNEL void cover_crossing(int j, const Polynomial<Degree>& curve,
                                      const Step<Model>& step, Real t, Mask open) {
    const bool strict = is_strict(j);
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
      const Mask due = step.accepted & is_due(times[j], from, step, settings);
      if (any(due)) {
        Real states[room_for<Model::states>];
        Real values[Model::probes];
        step.states_at((times[j] - from.clock) / step.unit, states);
        zero_the_lost<Model::states>(from, states);
        Model::probed_values(from.constant, times[j] + real(settings.start), states, values);
        probe[j] = due ? values[j] : probe[j];
      }
    }
  }
};

}  // namespace episweep::kernel
