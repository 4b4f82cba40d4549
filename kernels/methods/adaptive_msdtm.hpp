// MS-DTM with a step chosen for each row from its own series.
#pragma once

#include "kernels/methods/series_control.hpp"

namespace episweep::kernel {

template <class Model>
struct AdaptiveMsdtm : SeriesControl<Model, Expansion<Model>> {
  using Control = SeriesControl<Model, Expansion<Model>>;
  using Control::length_for;
  using Control::order;
  using Control::root_of;
  using typename Control::Memory;
  static constexpr bool mixes = Model::wide_order > 0;
  static constexpr int first_terms = order < 10 ? order / 2 - 1 : 4;

  static EPISWEEP_KERNEL void begin(const Position<Model>& /*from*/, const Settings& settings,
                                    Memory& memory) {
    memory.allowed = smaller(real(settings.span / 16), real(settings.max_step));
    memory.unit = power_of_two_below(memory.allowed);
    memory.trusted = real(0);
    if constexpr (mixes) {
      MixedSteps<Model>::begin(memory);
    }
  }

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings, Memory& memory) {
    const Real pace_before = Model::scaled ? memory.unit : memory.allowed;
    this->unit = Model::scaled ? memory.unit : real(1);
    this->expand(from, settings);

    const auto proposal =
        this->place(from, settings, memory.allowed, memory.granted, last_terms(from, settings));
    const Real size = this->end - from.clock;
    this->sum_series(from);

    const Mask finite = this->ends_finite() & proposal.finite;
    const Mask abrupt = Control::is_abrupt(from, memory, proposal);
    const Mask sound = finite & (size > real(0));
    const Mask doubted = from.running() & (this->is_suspect(memory, proposal) | abrupt | !sound);
    this->accepted = from.running();
    this->remember(from, settings, memory, proposal);
    // One test for all the rare cases saves a vector a branch, but would cost a thread registers.
    if (lanes == 1 || EPISWEEP_SELDOM(any(doubted))) {
      const Mask near_zero = doubted & finite & abrupt & from.is_relative();
      if (any(near_zero)) {
        forget_loads();
        grant_more(settings, memory, near_zero, proposal.size,
                   smaller(length_near_zero(from, settings) * this->unit, pace_before));
      }
      Mask rejected = this->accepted & !sound;
      if (any(this->accepted & doubted & sound)) {
        forget_loads();
        rejected = rejected | (this->accepted & doubted & !this->residual_is_small(from, settings));
      }
      if (EPISWEEP_SELDOM(any(rejected))) {
        forget_loads();
        this->accepted = this->accepted & !rejected;
        retreat(from, settings, memory, rejected, finite,
                finite ? size * real(0.5) : pace_before * real(0x1p-6));
      }
      if (any(from.running() & !this->accepted) || any(rejected)) {
        this->undo(from, !this->accepted);
      }
    }
  }

 private:
  [[nodiscard]] EPISWEEP_KERNEL auto last_terms(const Position<Model>& from,
                                                const Settings& settings) const {
    typename Control::LastTerms terms{};
    const auto over = [&](int i, int k) EPISWEEP_INLINED {
      return this->excess(i, k, Control::tolerance(this->term[i][0], from, settings));
    };
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; i += 2) {
      const int other = i + 1 < Model::states ? i + 1 : i;
      const Head before = larger(over(i, order - 1), over(other, order - 1));
      const Head last = larger(over(i, order), over(other, order));
      terms = {i == 0 ? before : larger(terms.before, before),
               i == 0 ? last : larger(terms.last, last)};
    }
    const Head none = head_of(whole(-bits_of_one));
    return typename Control::LastTerms{
        Model::states > 0 ? Control::in_tolerances(terms.before, settings) : none,
        Model::states > 0 ? Control::in_tolerances(terms.last, settings) : none};
  }

  /// Withdraws a step that is short only because a series starts at or near zero, and grants the
  /// next attempt the length that it can have.
  EPISWEEP_KERNEL void grant_more(const Settings& settings, Memory& memory, Mask where,
                                  Real proposed, Real length) {
    const Mask more = where & (length > real(2) * proposed);
    this->accepted = this->accepted & !more;
    memory.granted = more ? length : memory.granted;
    memory.unit = more ? power_of_two_below(length) : memory.unit;
    memory.allowed = more ? smaller(length, real(settings.max_step)) : memory.allowed;
    memory.trusted = more ? real(0) : memory.trusted;
  }

  struct Growth {
    Head relative;
    Head absolute;
  };

  /// By the last two terms of series i, which ends at `last`, against its term k.
  [[nodiscard]] EPISWEEP_KERNEL Head growth_against(int k, int i, int last, Real rtol,
                                                    Real atol) const {
    const Int tolerance = same_bits<Int>(mul_add(magnitude(afresh(this->term[i][k])), rtol, atol));
    const Int by_last = log_bits(afresh(this->term[i][last])) - tolerance;
    const Int by_before = log_bits(afresh(this->term[i][last - 1])) - tolerance;
    return larger(root_of(head_of(by_last), last - k), root_of(head_of(by_before), last - 1 - k));
  }

  /// A series that starts from zero has no size for its error to be relative to. Its first terms
  /// give it one, and if they too are zero it takes `atol`.
  EPISWEEP_KERNEL void raise_growth(Growth& growth, int i, int last,
                                    const Settings& settings) const {
    const Real rtol = real(settings.rtol);
    const Real least = real(least_followed) * rtol;
    const Head absolute = growth_against(0, i, last, rtol, real(settings.atol));
    Head relative = growth_against(0, i, last, rtol, least);
    if (const Mask zero = this->term[i][0] == real(0); any(zero)) {
      Head leading = relative;
      Mask sizeless = zero;
      EPISWEEP_UNROLL
      for (int k = 1; k <= first_terms; ++k) {
        leading = smaller(growth_against(k, i, last, rtol, least), leading);
        sizeless = sizeless & (this->term[i][k] == real(0));
      }
      relative = head_of(sizeless ? from_head(absolute)
                                  : (zero ? from_head(leading) : from_head(relative)));
    }
    growth = {larger(relative, growth.relative), larger(absolute, growth.absolute)};
  }

  /// Over a brief step `atol` is enough for every series.
  [[nodiscard]] EPISWEEP_KERNEL Real length_near_zero(const Position<Model>& from,
                                                      const Settings& settings) const {
    const Head none = head_of(whole(-bits_of_one / order));
    Growth growth{none, none};
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      raise_growth(growth, i, order, settings);
    }
    Model::for_each_followed_series(
        [&](int i) EPISWEEP_INLINED { raise_growth(growth, i, order - 1, settings); });
    return larger(length_for(growth.relative),
                  smaller(length_for(growth.absolute), brief(from.clock) / this->unit));
  }

  /// Sets up a shorter attempt, or ends the rows for which none can succeed.
  EPISWEEP_KERNEL void retreat(Position<Model>& from, const Settings& settings, Memory& memory,
                               Mask rejected, Mask finite, Real shorter) const {
    memory.unit = rejected ? power_of_two_below(shorter) : memory.unit;
    memory.allowed = rejected ? shorter : memory.allowed;
    memory.trusted = rejected ? real(0) : memory.trusted;

    Real largest = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      largest = larger(magnitude(from.state[i]), largest);
    }
    const Mask stuck = too_short(shorter, from, settings);
    const Mask overflows = (largest > real(near_overflow)) & !finite;
    from.end(rejected & (overflows | !this->rates_are_finite()), not_finite);
    from.end(rejected & !finite & this->divides_by_zero(), no_series);
    from.end(rejected & stuck & finite,
             Model::has_roots && Model::hands_over ? no_series : step_too_small);
    from.end(rejected & stuck, not_finite);
  }
};

}  // namespace episweep::kernel
