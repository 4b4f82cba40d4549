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

  /// The unit is from two to four times the step before.
  EPISWEEP_KERNEL void begin_step(const Position<Model>& from, const Settings& settings,
                                  const Memory& memory, const NarrowSeries<Model>& shared,
                                  int own_part) {
    this->high = &shared;
    this->part = own_part;
    const Int quadrupled = same_bits<Int>(memory.unit) + (ScalarInt{2} << mantissa_bits);
    this->expand_wide(from, settings, same_bits<Real>(quadrupled));
  }

  /// The last two terms are given by how far they are above the states' scales.
  EPISWEEP_KERNEL void choose_length(const Position<Model>& from, const Settings& settings,
                                     const Memory& memory, NarrowInt before, NarrowInt last) {
    const Head rtol = head_of(log_bits(real(settings.rtol)) - bits_of_one);
    proposal_ = this->place(
        from, settings, lesser_size(memory.allowed, this->unit), memory.granted,
        {head_of_part(before, this->part) - rtol, head_of_part(last, this->part) - rtol});
  }

  /// `strain` is how far the flows over the step are above the states' scales.
  EPISWEEP_KERNEL void conclude(Position<Model>& from, const Settings& settings, Memory& memory,
                                const Narrow* tails, NarrowInt strain) {
    this->sum_at(this->length, tails, this->next);
    const Mask strained =
        from_head(head_of_part(strain, this->part)) > whole(ScalarInt{5} << mantissa_bits);
    const Mask unfit = strained | (same_bits<Int>(this->length) <= whole(0)) |
                       Control::is_abrupt(from, memory, proposal_) |
                       rests_on_an_edge(from, settings);
    this->accepted = from.running() & this->ends_finite() & proposal_.finite & !unfit;
    // Checking a suspect step would keep every term at hand in all the others too.
    if constexpr (Model::has_roots) {
      this->accepted = this->accepted & this->residual_is_small(from, settings);
    } else {
      this->accepted = this->accepted & !this->is_suspect(memory, proposal_);
    }
    if (EPISWEEP_SELDOM(any(from.running() & !this->accepted))) {
      forget_loads();
      this->undo(from, !this->accepted);
      decline(from, settings, memory, from.running() & !this->accepted);
    } else {
      this->remember(from, settings, memory, proposal_);
      memory.wide_next = whole(1);
    }
  }

 private:
  /// A row that is declined again and again is left to float64 for longer and longer.
  static constexpr int most_wide_steps = 128;

  /// Whether a state is near the end of float32's range, from where it is seldom soon back.
  [[nodiscard]] EPISWEEP_KERNEL Mask is_too_small(const Position<Model>& from) const {
    Real least = infinity();
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      least = lesser_size(magnitude(from.state[i]), least);
    }
    return from.is_relative() & (least < real(8) * widened(this->high->least, this->part));
  }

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
    const Int steps = is_too_small(from) ? whole(most_wide_steps) : old.wide_next;
    memory.wide_steps = where ? steps : old.wide_steps;
    memory.wide_next =
        where ? smaller(steps * 4, whole(most_wide_steps)) : (taken ? whole(1) : old.wide_next);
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

  /// One step in mixed precision, for `parts` vectors of rows of which none is waiting.
  template <class Searcher>
  static EPISWEEP_KERNEL void advance(Rows* rows, NarrowConstants<Model>& constants,
                                      const Launch& launch, Searcher& searcher) {
    const Settings& settings = settings_of(launch);
    if constexpr (Model::has_stops) {
      constants.set(rows[0].at, rows[parts - 1].at, settings);
    }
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
    high.expand(first, last, constants);
    const NarrowInt before = high.excess_of_term(Model::order - 1);
    const NarrowInt final_term = high.excess_of_term(Model::order);
    const NarrowInt flows = high.excess_of_flows(constants);
    for_each_part([&](MixedMsdtm<Model>& step, Rows& own, int) EPISWEEP_INLINED {
      step.choose_length(own.at, settings, own.memory, before, final_term);
    });
    const Narrow length = narrowed(first.length, last.length);
    Narrow tails[Model::states];
    high.sum_tails(length, tails);
    const NarrowInt one = log_bits(narrow(1));
    // The bounds keep the sum from wrapping round.
    const NarrowInt strain =
        larger(smaller(flows, one), -one) + (log_bits(length * high.unit) - one);
    for_each_part([&](MixedMsdtm<Model>& step, Rows& own, int) EPISWEEP_INLINED {
      step.conclude(own.at, settings, own.memory, tails, strain);
      own.take(step, launch, searcher);
    });
  }

  /// One attempt in float64, for rows that are all waiting or ended.
  template <class Searcher>
  static EPISWEEP_KERNEL void advance_wide(Rows& rows, const Launch& launch, Searcher& searcher) {
    const Int before = same_bits<Int>(rows.at.clock);
    rows.advance(launch, searcher);
    rows.memory.wide_steps = same_bits<Int>(rows.at.clock) != before ? rows.memory.wide_steps - 1
                                                                     : rows.memory.wide_steps;
  }
};

}  // namespace episweep::kernel
