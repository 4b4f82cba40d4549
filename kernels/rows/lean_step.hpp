// The ordinary steps of adaptive MS-DTM: expand, choose a length, sum, and note every doubt.
//
// It remedies nothing. A step that it cannot vouch for it declines, which leaves the row as it was,
// and the careful step then takes it. So it fails no row, and which of its steps a row takes in
// which way depends on that row alone.
#pragma once

#include "kernels/methods/adaptive_msdtm.hpp"
#include "kernels/methods/mixed_series.hpp"
#include "kernels/rows/lean_watches.hpp"

namespace episweep::kernel {

/// An object serves `parts` vectors of rows.
template <class Model>
class LeanStep {
 public:
  using Rows = Row<Model, AdaptiveMsdtm<Model>>;

  /// To be called again whenever another row has taken one of the lanes.
  EPISWEEP_KERNEL void take_up(const Rows* rows, const Settings& settings) {
    tolerance_ = Tolerance<Narrow>::under(
        narrowed_mask(rows[0].at.is_relative(), rows[parts - 1].at.is_relative()), settings);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::constants; ++j) {
      constants_[j] = narrowed(rows[0].at.constant[j], rows[parts - 1].at.constant[j]);
    }
  }

  /// The lanes that wait for other work are left alone. Returns whether a row has ceased to wait
  /// for lean steps.
  template <class Searcher>
  EPISWEEP_KERNEL bool take(Rows* rows, const Launch& launch, Searcher& searcher) const {
    const Settings& settings = settings_of(launch);
    const Narrow allowed = joined([&](int p) EPISWEEP_INLINED { return rows[p].memory.allowed; });
    Series made;
    made.expand(rows, constants_, tolerance_, allowed, settings);
    Series& series = *recalled(&made);

    const Narrow trusted = joined([&](int p) EPISWEEP_INLINED { return rows[p].memory.trusted; });
    const Narrow shortest = brief(joined([&](int p) EPISWEEP_INLINED { return rows[p].at.clock; }));
    const Narrow left = joined(
        [&](int p) EPISWEEP_INLINED { return rows[p].at.horizon(settings) - rows[p].at.clock; });
    const Proposal<Narrow> proposal = propose<Model>(
        [&](int i, int k) EPISWEEP_INLINED { return series.term_of(i, k); },
        [&](int i) EPISWEEP_INLINED { return series.tolerance_of(i, tolerance_); }, constants_,
        tolerance_, StepBounds<Narrow>{series.unit(), series.reach(allowed), narrow(0), shortest});
    const Narrow length =
        smaller(proposal.wanted, left) * reciprocal_of_power_of_two(series.unit());
    series.sum_high_terms(length);

    // Doubts look a little further than the step goes, so that no rounding of its end hides one.
    const Narrow further = length * narrow(1.01);
    NarrowMask sound = proposal.finite & series.is_precise(length) &
                       (proposal.wanted > narrow(2) * shortest) & (length > narrow(0)) &
                       !(grows(series, proposal, further) | (proposal.size > trusted) |
                         proposal.is_abrupt(allowed, shortest));
    Watches watches;
    NarrowMask quiet = sound;
    if constexpr (Model::watches > 0) {
      const auto bounds = watches.look(rows, series, constants_, further, settings);
      sound = sound & bounds.sound;
      quiet = bounds.quiet;
    }

    const NarrowMask held_back = proposal.falls_slower_than(Memory::ratio_of_stiffness, length);
    bool changed = false;
    EPISWEEP_UNROLL
    for (int p = 0; p < parts; ++p) {
      changed |= sum_and_move(rows[p], series, watches, p, launch, searcher, widened_mask(sound, p),
                              widened_mask(quiet, p), widened(proposal.size, p),
                              widened(proposal.wanted, p), widened_mask(held_back, p));
    }
    return changed;
  }

  /// Hands rows back to the lean step once they have had their careful ones, unless it is known
  /// already that it would decline.
  static EPISWEEP_KERNEL void count_careful_step(Rows& rows, Mask accepted) {
    const Int left = accepted ? rows.careful - 1 : rows.careful;
    Mask ready = (left <= whole(0)) & (rows.memory.trusted > real(0));
    if constexpr (Model::has_stops) {
      ready = ready &
              (rows.at.stop > rows.at.clock + smaller(rows.memory.trusted, rows.memory.allowed));
    }
    if (any(ready)) {
      // Bounds seldom show that a whole step of a falling state is free of dips.
      ready = ready & Series::can_hold(rows.at) & !Model::may_dip(rows.at.constant);
    }
    rows.careful = ready ? whole(0) : larger(left, whole(1));
  }

 private:
  using Series = LeanSeries<Model>;
  using Memory = SeriesMemory<Model>;
  using Findings = typename Memory::Findings;
  using Watches = LeanWatches<Model>;

  /// A row that is declined again and again is left to careful steps for longer and longer.
  static constexpr int most_patience = 64;

  /// Whether the last term is above the one before, and above the third before too. One term often
  /// comes near zero by chance, and most rows would otherwise have a step declined for that.
  [[nodiscard]] EPISWEEP_KERNEL NarrowMask grows(const Series& series,
                                                 const Proposal<Narrow>& proposal,
                                                 Narrow length) const {
    using Number = NumberOf<Narrow>;
    const Head earlier = largest_excess<Model::states, Narrow>([&](int i) EPISWEEP_INLINED {
      return excess_of(series.term_of(i, Model::order - 3), series.tolerance_of(i, tolerance_));
    });
    const Head fall = Number::head(Number::one - log_bits(length)) >> 2;
    const Head rise = (proposal.last >> 2) - (earlier >> 2) - (fall + fall + fall);
    return proposal.grows(length) & (Number::bits(rise) > 0);
  }

  /// Returns whether a row has ceased to wait for lean steps.
  template <class Searcher>
  static EPISWEEP_APART bool sum_and_move(Rows& rows, Series& series, const Watches& watches,
                                          int part, const Launch& launch, Searcher& searcher,
                                          Mask sound, Mask quiet, Real proposed, Real wanted,
                                          Mask held_back) {
    const Settings& settings = settings_of(launch);
    keep_in_memory(rows);
    auto&& step = series.step_of(part, rows, wanted, settings);
    quiet = quiet & !rows.reductions.has_probe_in(rows.at, step, settings);
    // A warp would wait for one thread's search, so it leaves such steps to be taken together.
    constexpr bool searches = lanes > 1 && Model::watches + Model::probes > Model::edges;
    const Mask accepted = judge(rows, step, settings, searches ? sound : sound & quiet);
    if constexpr (searches) {
      step.accepted = accepted & !quiet;
      if (EPISWEEP_SELDOM(any(step.accepted))) {
        rows.reductions.cover(rows.at, step, settings, searcher);
      }
    }
    step.accepted = accepted;
    if constexpr (Model::watches > 0) {
      watches.note_starts(part, rows.reductions, accepted);
    }
    rows.trajectories.cover(rows.at, step, launch);
    return conclude(rows, step, settings, {proposed, wanted, held_back});
  }

  /// Adds the doubts that need the rows' own precision, and returns where none is left.
  static EPISWEEP_KERNEL Mask judge(Rows& rows, const typename Series::Part& step,
                                    const Settings& settings, Mask sound) {
    Position<Model>& at = rows.at;
    sound = sound & rows.waits_for(lean_steps) & step.ends_finite();
    if constexpr (Model::has_stops) {
      sound = sound & !at.stops_by(step.end, settings);
    }
    if constexpr (Model::has_roots) {
      sound = sound & residual_is_small<false>(step, at, settings);
    }
    const Real lowest = SmallStates<Model>::lowest_of(step.next);
    // A large model saves a pass: after a state of its own has been zero, the next step gets a
    // look.
    constexpr int looked_at = is_looped ? Model::own_states : 0;
    if (EPISWEEP_SELDOM(any(sound & (lowest < at.small)))) {
      if constexpr (looked_at > 0) {
        sound = sound & step.template keeps_its_zeros<0, looked_at>();
      }
      sound = sound & !(SmallStates<Model>::may_sink_or_rise(at, step, settings) |
                        rows.nonnegative.is_negative(step.next, settings));
      SmallStates<Model>::remember(at, settings, lowest, sound);
    }
    return sound & step.template keeps_its_zeros<looked_at, Model::states>();
  }

  static EPISWEEP_KERNEL bool conclude(Rows& rows, const Step<Model>& step,
                                       const Settings& settings, const Findings& found) {
    const Mask goes_on = step.accepted & (step.end < real(settings.span)) &
                         (rows.at.steps < whole(settings.steps - 1)) & rows.at.running();
    if (lanes > 1 && !Model::hands_over && !EPISWEEP_SELDOM(any(!goes_on))) {
      move_on(rows, step, settings, found, everywhere());
      return false;
    }
    const Mask waiting = rows.waits_for(lean_steps) | step.accepted;
    const Mask declined = waiting & !step.accepted;
    rows.careful = declined ? rows.patience : rows.careful;
    rows.patience =
        declined ? smaller(rows.patience + rows.patience, whole(most_patience)) : rows.patience;
    move_on(rows, step, settings, found, step.accepted);
    rows.end_if_done(settings);
    return any(waiting & !rows.waits_for(lean_steps));
  }

  static EPISWEEP_KERNEL void move_on(Rows& rows, const Step<Model>& step, const Settings& settings,
                                      const Findings& found, Mask where) {
    rows.memory.remember(rows.at, step, settings, found, where);
    rows.move_to(step, where);
    rows.at.clock = where ? step.end : rows.at.clock;
    rows.at.steps = where ? rows.at.steps + 1 : rows.at.steps;
    rows.patience = where ? whole(1) : rows.patience;
    rows.nonnegative.note_highest(rows.at);
  }

  Narrow constants_[room_for<Model::constants>];
  Tolerance<Narrow> tolerance_;
};

}  // namespace episweep::kernel
