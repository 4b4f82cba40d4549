// What a lean step does for switches, peaks and crossings: it proves by bounds that none of them
// falls within it. Finding one takes the rows' own precision, and is seldom needed.
#pragma once

#include "kernels/methods/expansion.hpp"
#include "kernels/rows/row.hpp"

namespace episweep::kernel {

template <class Model>
class LeanWatches {
 public:
  struct Bounds {
    NarrowMask sound;  // the curves can be trusted, and no switch turns
    NarrowMask quiet;  // and they hold no peak or crossing of an output
  };

  template <class Rows, class Series>
  EPISWEEP_KERNEL Bounds look(const Rows* rows, const Series& series, const Narrow* constants,
                              Narrow length, const Settings& settings) {
    Curve curves[Model::watches];
    EPISWEEP_UNROLL_TERMS
    for (int k = 0; k <= Model::order; ++k) {
      Narrow terms[Model::watches];
      watched_terms<Model>(
          k, constants, [&](int i, int order) EPISWEEP_INLINED { return series.term_of(i, order); },
          terms);
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::watches; ++j) {
        curves[j].term[k] = terms[j];
      }
    }
    EPISWEEP_UNROLL
    for (int p = 0; p < parts; ++p) {
      take_start(rows[p].at, series.wide_terms(p), settings, start_[p]);
    }
    Bounds found{narrow(0) < narrow(1), narrow(0) < narrow(1)};
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      const NarrowMask clear = Model::watch_kind(j) == WatchKind::peak
                                   ? has_no_peak(j, curves[j], length, rows, settings)
                                   : has_no_crossing(j, curves[j], length, rows);
      const bool is_edge = Model::watch_kind(j) == WatchKind::edge;
      found.sound = found.sound & is_held(j, curves[j]) & (is_edge ? clear : found.sound);
      found.quiet = is_edge ? found.quiet : found.quiet & clear;
    }
    return {throughout(found.sound), throughout(found.quiet)};
  }

  /// A peak may be at the start of a step.
  EPISWEEP_KERNEL void note_starts(int part, Reductions<Model>& reductions, Mask taken) const {
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      if (Model::watch_kind(j) == WatchKind::peak) {
        const Real start = start_[part].value[j];
        reductions.peak[j] = taken ? larger(start, reductions.peak[j]) : reductions.peak[j];
        reductions.record[j] = taken ? larger(start, reductions.record[j]) : reductions.record[j];
      }
    }
  }

 private:
  using Curve = Polynomial<Model::order, Narrow>;

  /// The watches at the step's start, in the rows' own precision.
  struct Start {
    Real value[room_for<Model::watches>];
    Real slope[room_for<Model::watches>];
    Real size[room_for<Model::watches>];  // of the value's terms, which sets its rounding
  };

  template <class WideTerms>
  static EPISWEEP_KERNEL void take_start(const Position<Model>& at, const WideTerms& term,
                                         const Settings& settings, Start& start) {
    const auto values = [&](int i) EPISWEEP_INLINED { return term[i][0]; };
    const auto slopes = [&](int i) EPISWEEP_INLINED { return term[i][1]; };
    Model::watched_terms(0, at.constant, values, start.value);
    Model::watched_terms(1, at.constant, slopes, start.slope);
    Model::watched_sizes(at.constant, at.clock + real(settings.start), at.state, start.size);
  }

  /// Whether the curve's terms are finite, and too large to have been flushed to zero.
  [[nodiscard]] EPISWEEP_KERNEL NarrowMask is_held(int j, const Curve& curve) const {
    const NarrowMask finite = is_finite(curve.term[0] + curve.term[Model::order]);
    return finite & joined_mask([&](int p) EPISWEEP_INLINED {
             const Int size = log_bits(start_[p].size[j]);
             return (size == whole(0)) | (size > log_bits(real(0x1p-90)));
           });
  }

  template <class Rows>
  [[nodiscard]] EPISWEEP_KERNEL NarrowMask has_no_peak(int j, Curve curve, Narrow length,
                                                       const Rows* rows,
                                                       const Settings& settings) const {
    const auto lead = [&](int p) EPISWEEP_INLINED {
      const Real start = start_[p].value[j];
      const Real highest = larger(start, rows[p].reductions.record[j]);
      return start - Reductions<Model>::height_to_beat(j, highest, settings);
    };
    const auto is_top = [&](int p) EPISWEEP_INLINED {
      return Model::is_timed(j) ? (start_[p].slope[j] <= real(0)) & (lead(p) > real(0)) : nowhere();
    };
    curve.term[0] = joined(lead);
    return !(may_peak_above(curve, length, narrow(0)) | joined_mask(is_top));
  }

  /// A gap must stay well clear of zero, or else stand still. Float32's rounding would carry a sum
  /// of states across a threshold on which it rests while they move.
  template <class Rows>
  [[nodiscard]] EPISWEEP_KERNEL NarrowMask has_no_crossing(int j, const Curve& curve, Narrow length,
                                                           const Rows* rows) const {
    const bool is_edge = Model::watch_kind(j) == WatchKind::edge;
    const bool may_touch = is_edge || Reductions<Model>::is_strict(j);
    const Narrow size = joined([&](int p) EPISWEEP_INLINED { return start_[p].size[j]; });
    const NarrowMask clear = upper_bound(curve, length) < size * narrow(-clearance);
    Narrow motion = magnitude(curve.term[Model::order]);
    constexpr int end = Model::wide_order + 3 < Model::order ? Model::wide_order + 3 : Model::order;
    EPISWEEP_UNROLL_TERMS
    for (int k = 2; k < end; ++k) {
      motion = motion + magnitude(curve.term[k]);
    }
    const auto rests = [&](int p) EPISWEEP_INLINED {
      const Real gap = start_[p].value[j];
      return (start_[p].slope[j] == real(0)) & (may_touch ? gap <= real(0) : gap < real(0));
    };
    const auto is_past = [&](int p) EPISWEEP_INLINED {
      return is_edge ? nowhere() : !is_nan(rows[p].reductions.when[j]);
    };
    return clear | (joined_mask(rests) & (motion == narrow(0))) | joined_mask(is_past);
  }

  /// As a share of a gap's size. It is far more than either precision rounds by.
  static constexpr double clearance = carries_rounding ? 0x1p-14 : 0x1p-20;

  Start start_[parts];
};

}  // namespace episweep::kernel
