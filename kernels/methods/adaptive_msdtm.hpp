// MS-DTM with a step chosen for each row from its own series, and every guard: the careful step.
#pragma once

#include "kernels/methods/expansion.hpp"
#include "kernels/methods/near_zero.hpp"
#include "kernels/methods/residual.hpp"

namespace episweep::kernel {

template <class Model>
struct AdaptiveMsdtm : Expansion<Model, has_compact_careful_step> {
  static constexpr bool adaptive = true;
#ifdef EPISWEEP_MIXED
  static constexpr bool has_lean_step = true;
#endif
  using Memory = SeriesMemory<Model>;

  static EPISWEEP_KERNEL void begin(const Position<Model>& /*from*/, const Settings& settings,
                                    Memory& memory) {
    memory.allowed = smaller(real(settings.span / 16), real(settings.max_step));
    memory.unit = power_of_two_below(memory.allowed);
    memory.trusted = real(0);
  }

  static EPISWEEP_KERNEL void resume(const Position<Model>& /*from*/, const Settings& /*settings*/,
                                     Memory& memory, Mask where) {
    memory.trusted = where ? real(0) : memory.trusted;
  }

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings, Memory& memory) {
    const Real pace_before = Model::scaled ? memory.unit : memory.allowed;
    this->unit = Model::scaled ? memory.unit : real(1);
    this->expand(from, settings);

    const auto tolerance = Tolerance<Real>::under(from.is_relative(), settings);
    const Proposal<Real> proposal = propose<Model>(
        [&](int i, int k) EPISWEEP_INLINED { return this->term[i][k]; },
        [&](int i) EPISWEEP_INLINED { return tolerance.of(this->term[i][0]); }, from.constant,
        tolerance, StepBounds<Real>{this->unit, memory.allowed, memory.granted, brief(from.clock)});
    this->template place<Model::scaled>(from, settings, proposal.wanted);
    this->sum_series(from);

    const Mask finite = this->ends_finite() & proposal.finite;
    const Mask sound = finite & (this->end - from.clock > real(0));
    const Mask abrupt = proposal.is_abrupt(memory.allowed, brief(from.clock));
    // A series can go on through zero to the wrong branch of a root, and show no sign of it.
    const Mask suspect = Model::has_roots
                             ? everywhere()
                             : proposal.grows(this->length) | (proposal.size > memory.trusted);
    const Mask doubted = from.running() & (suspect | abrupt | !sound);
    this->accepted = from.running();
    const Mask held_back = proposal.falls_slower_than(Memory::ratio_of_stiffness, this->length);
    memory.remember(from, *this, settings, {proposal.size, proposal.wanted, held_back},
                    everywhere());
    memory.granted = real(0);
    if (EPISWEEP_SELDOM(any(doubted))) {
      const Mask near_zero = doubted & finite & abrupt & from.is_relative();
      if (EPISWEEP_SELDOM(any(near_zero))) {
        grant_more(from, settings, memory, near_zero, proposal.size, pace_before);
      }
      Mask rejected = this->accepted & !sound;
      if (any(this->accepted & doubted & sound)) {
        rejected =
            rejected | (this->accepted & doubted & !residual_is_small<true>(*this, from, settings));
      }
      if (EPISWEEP_SELDOM(any(rejected))) {
        retreat(from, settings, memory, rejected, finite, pace_before);
      }
      if (any(from.running() & !this->accepted) || any(rejected)) {
        this->undo(from, !this->accepted);
      }
    }
  }

 private:
  /// Withdraws a step that is short only because a series starts at or near zero, and grants the
  /// next attempt the length that it can have.
  EPISWEEP_KERNEL void grant_more(const Position<Model>& from, const Settings& settings,
                                  Memory& memory, Mask where, Real proposed, Real pace_before) {
    const Real longest = NearZero<Model>::length(*this, brief(from.clock) / this->unit, settings);
    const Real length = smaller(longest * this->unit, pace_before);
    const Mask more = where & (length > real(2) * proposed);
    this->accepted = this->accepted & !more;
    memory.granted = more ? length : memory.granted;
    memory.unit = more ? power_of_two_below(length) : memory.unit;
    memory.allowed = more ? smaller(length, real(settings.max_step)) : memory.allowed;
    memory.trusted = more ? real(0) : memory.trusted;
  }

  /// Sets up a shorter attempt, or ends the rows for which none can succeed.
  EPISWEEP_KERNEL void retreat(Position<Model>& from, const Settings& settings, Memory& memory,
                               Mask rejected, Mask finite, Real pace_before) {
    const Real shorter = finite ? (this->end - from.clock) * real(0.5) : pace_before * real(0x1p-6);
    this->accepted = this->accepted & !rejected;
    memory.unit = rejected ? power_of_two_below(shorter) : memory.unit;
    memory.allowed = rejected ? shorter : memory.allowed;
    memory.trusted = rejected ? real(0) : memory.trusted;

    Real largest = real(0);
    EPISWEEP_SELDOM_LOOP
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
