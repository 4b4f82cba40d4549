// Adaptive MS-DTM in mixed precision, for the ordinary steps of a row.
//
// It rejects nothing. A step that it cannot vouch for it declines, which leaves the row as it was,
// and `AdaptiveMsdtm` then takes that step wholly in float64. So mixed precision fails no row, and
// which steps a row takes in which precision depends on that row alone.
#pragma once

#include "kernels/methods/adaptive_msdtm.hpp"
#include "kernels/methods/mixed_expansion.hpp"
#include "kernels/row.hpp"

namespace episweep::kernel {

template <class Model>
struct MixedMsdtm : SeriesControl<Model, MixedExpansion<Model>> {
  using Control = SeriesControl<Model, MixedExpansion<Model>>;
  using typename Control::Memory;
  static constexpr bool may_decline = true;

  EPISWEEP_KERNEL void begin_step(const Position<Model>& from, const Settings& settings,
                                  const Memory& memory, const NarrowSeries<Model>& shared,
                                  int own_part) {
    this->high = &shared;
    this->part = own_part;
    this->unit = memory.unit;
    this->expand_wide(from, settings);
  }

  /// In its own unit a state's tolerance is from 1 to 2 times `rtol`.
  EPISWEEP_KERNEL void choose_length(const Position<Model>& from, const Settings& settings,
                                     const Memory& memory, Narrow before, Narrow last) {
    const Int tolerance = same_bits<Int>(real(1.4 * settings.rtol));
    const auto over = [&](Narrow size) {
      return head_of(same_bits<Int>(widened(size, this->part)) - tolerance);
    };
    proposal_ = this->place(from, settings, memory, {over(before), over(last)});
  }

  EPISWEEP_KERNEL void conclude(Position<Model>& from, const Settings& settings, Memory& memory,
                                const Narrow* tails, Narrow strain) {
    this->sum_series(from, tails);
    const Mask tried = from.running() & (memory.wide_steps == 0);
    const Mask in_range = (widened(strain, this->part) <= real(1)) & (this->length > real(0)) &
                          (this->unit > real(1e-30));
    this->accepted =
        tried & in_range & this->ends_finite() & proposal_.finite &
        !(Control::is_abrupt(from, memory, proposal_) | rests_on_an_edge(from, settings));
    const Mask suspect = this->accepted & this->is_suspect(memory, proposal_);
    if (lanes == 1 || EPISWEEP_SELDOM(any(suspect | (from.running() & !this->accepted)))) {
      if (any(suspect)) {
        forget_loads();
        this->accepted = this->accepted & ((!suspect) | this->residual_is_small(from, settings));
      }
      this->undo(from, !this->accepted);
      decline(from, settings, memory, tried & !this->accepted);
    } else {
      this->remember(from, settings, memory, proposal_);
      memory.wide_next = whole(1);
    }
  }

 private:
  /// A row that is declined again and again is left to float64 for longer and longer.
  static constexpr int most_wide_steps = 64;

  /// Remembers the step only in the rows that take it.
  EPISWEEP_KERNEL void decline(Position<Model>& from, const Settings& settings, Memory& memory,
                               Mask where) const {
    const Memory old = memory;
    const Mask taken = this->accepted;
    this->remember(from, settings, memory, proposal_);
    memory.unit = taken ? memory.unit : old.unit;
    memory.trusted = taken ? memory.trusted : old.trusted;
    memory.allowed = taken ? memory.allowed : old.allowed;
    memory.granted = taken ? memory.granted : old.granted;
    memory.crawl = taken ? memory.crawl : old.crawl;
    memory.stiffness = taken ? memory.stiffness : old.stiffness;
    memory.wide_steps = where ? old.wide_next : old.wide_steps;
    memory.wide_next = where ? smaller(old.wide_next * 2, whole(most_wide_steps))
                             : (taken ? whole(1) : old.wide_next);
  }

  /// A sum of states that stays on a threshold while they move would be carried across it by
  /// float32's rounding.
  [[nodiscard]] EPISWEEP_KERNEL Mask rests_on_an_edge(const Position<Model>& from,
                                                      const Settings& settings) const {
    Mask rests = nowhere();
    if constexpr (Model::edges > 0) {
      Polynomial<Model::order> curves[Model::watches];
      Real sizes[Model::watches];
      this->watched(from, settings, curves);
      Model::watched_sizes(from.constant, from.clock + real(settings.start), from.state, sizes);
      EPISWEEP_UNROLL
      for (int j = Model::watches - Model::edges; j < Model::watches; ++j) {
        const Real reach =
            mul_add(magnitude(curves[j].term[1]), this->length, magnitude(curves[j].term[0]));
        rests = rests | ((reach < sizes[j] * real(0x1p-20)) &
                         (curves[j].term[Model::wide_order + 1] != real(0)));
      }
    }
    return rests;
  }

  typename Control::Proposal proposal_;
};

/// How an entry point shares a row's steps between the two precisions.
template <class Model>
struct MixedSteps {
  using Rows = Row<Model, AdaptiveMsdtm<Model>>;

  /// A row's first step has no step before it to go by, and often has states at zero.
  static EPISWEEP_KERNEL void begin(SeriesMemory& memory) {
    memory.wide_steps = whole(1);
    memory.wide_next = whole(1);
  }

  /// Where the next step must be in float64.
  static EPISWEEP_KERNEL Mask waiting(const Rows& rows) {
    return rows.at.running() & (rows.memory.wide_steps != 0);
  }

  /// One step in mixed precision, for `parts` vectors of rows. Those that are waiting stay as they
  /// are.
  template <class Searcher>
  static EPISWEEP_KERNEL void advance(Rows* rows, const Launch& launch, Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    NarrowSeries<Model> high;
    MixedMsdtm<Model> first;
    MixedMsdtm<Model> second;
    MixedMsdtm<Model>& last = parts > 1 ? second : first;
    const auto for_each_part = [&](auto action) EPISWEEP_INLINED {
      action(first, rows[0], 0);
      if constexpr (parts > 1) {
        action(second, rows[1], 1);
      }
    };
    for_each_part([&](MixedMsdtm<Model>& step, Rows& own, int part) EPISWEEP_INLINED {
      step.begin_step(own.at, settings, own.memory, high, part);
    });
    high.expand(first, last);
    const Narrow before = high.largest_term(Model::order - 1);
    const Narrow final_term = high.largest_term(Model::order);
    for_each_part([&](MixedMsdtm<Model>& step, Rows& own, int) EPISWEEP_INLINED {
      step.choose_length(own.at, settings, own.memory, before, final_term);
    });
    const Narrow length = narrowed(first.length, last.length);
    Narrow tails[Model::states];
    high.sum_tails(length, tails);
    const Narrow strain = high.strain(length * narrowed(first.unit, last.unit));
    for_each_part([&](MixedMsdtm<Model>& step, Rows& own, int) EPISWEEP_INLINED {
      step.conclude(own.at, settings, own.memory, tails, strain);
      own.take(step, launch, searcher);
    });
  }

  /// One attempt in float64, for rows that are all waiting or ended.
  static EPISWEEP_KERNEL void advance_wide(Rows& rows, const Launch& launch) {
    SearchAtOnce at_once;
    const Real before = rows.at.clock;
    rows.advance(launch, at_once);
    rows.memory.wide_steps =
        rows.at.clock > before ? rows.memory.wide_steps - 1 : rows.memory.wide_steps;
  }
};

}  // namespace episweep::kernel
