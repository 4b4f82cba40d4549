// MS-DTM with a step chosen for each row from its own series.
#pragma once

#include "kernels/methods/expansion.hpp"

namespace episweep::kernel {

/// The longest s over which the argument u of exp or tanh changes by no more than about
/// max(8, |u|). Far from a pulse such a function underflows and its series shows nothing, so the
/// steps close in on the pulse by its argument.
EPISWEEP_KERNEL Real pulse_limit(const Real* u) {
  const Int allowed = log_bits(larger(magnitude(u[0]) * real(0.5), real(4)));
  const Int growth = larger(log_bits(u[1]) - allowed, (log_bits(u[2]) - allowed) >> 1);
  // A branch that is not taken may be undefined.
  return is_finite(u[0]) ? same_bits<Real>(bits_of_one - larger(growth, whole(-bits_of_one / 2)))
                         : infinity();
}

/// The step makes the last two terms of every state no larger than atol + rtol*|state|. That can
/// mislead where terms vanish or still grow, so such suspect steps are checked by the residual
/// of the equations at their end.
template <class Model>
struct AdaptiveMsdtm : Expansion<Model> {
  static constexpr bool adaptive = true;
  static constexpr int order = Model::order;

  struct Memory {
    Real unit;      // a power of two near the coming step, so that scaling by it is exact
    Real trusted;   // a longer proposal is suspect
    Real allowed;   // no step is longer
    Int stiffness;  // under `auto`: recent steps that stability held back, less those it did not
  };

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

    const Proposal proposal = propose(settings);
    const Real longest = Model::limit_near_pulses(this->term, proposal.length) * this->unit;
    const Real wanted = smaller(longest, memory.allowed);
    this->end = smaller(from.clock + wanted, from.horizon(settings));
    const Real size = this->end - from.clock;  // what the clock really moves by
    this->length = Model::scaled ? size * reciprocal_of_power_of_two(this->unit) : size;
    this->sum_series(from);

    const Mask finite = this->ends_finite() & proposal.finite;
    const Mask growing = proposal.ratio > (bits_of_one - log_bits(this->length)) >> 1;
    const Mask suspect = growing | (proposal.length * this->unit > memory.trusted);
    const Mask sound = finite & (size > real(0));
    this->accepted = from.running();

    // A step that ends at a stop says nothing of how long the next can be.
    const Real pace = Model::has_stops ? smaller(wanted, real(settings.span)) : size;
    if constexpr (Model::scaled) {
      memory.unit = power_of_two_below(pace);
    }
    // Where max_step sets the pace, the proposal is always longer, and only its rise is suspect.
    memory.trusted =
        real(3) * (Model::uses_time
                       ? larger(smaller(proposal.length * this->unit, real(64) * pace), pace)
                       : pace);
    memory.allowed = smaller(real(16) * pace, real(settings.max_step));
    if constexpr (Model::hands_over) {
      hand_over_if_stiff(from, settings, memory, proposal);
    }
    const Mask doubted = Model::has_roots ? from.running() : from.running() & (suspect | !sound);
    // One test for both rare cases saves a vector a branch, but would cost a thread registers.
    if (lanes == 1 || EPISWEEP_SELDOM(any(doubted))) {
      Mask rejected = from.running() & !sound;
      if (any(doubted & sound)) {
        forget_loads();
        rejected = rejected | (doubted & !residual_is_small(from, settings));
      }
      if (EPISWEEP_SELDOM(any(rejected))) {
        forget_loads();
        this->accepted = this->accepted & !rejected;
        retreat(from, settings, memory, rejected, finite,
                finite ? size * real(0.5) : pace_before * real(0x1p-6));
        this->undo(from, rejected);
      }
    }
  }

 private:
  struct Proposal {
    Real length;
    Mask finite;
    Int ratio;  // of the last term to the one before, as half a difference of `log_bits`
  };

  /// Where a mode that decays at the rate r sets the step h, the last two terms are in the ratio
  /// r h/order: above 0.4 at the limit of stability, and near 0.2 where accuracy sets the step.
  /// Rosenbrock's method is the quicker only if thousands of such steps remain.
  EPISWEEP_KERNEL void hand_over_if_stiff(Position<Model>& from, const Settings& settings,
                                          Memory& memory, const Proposal& proposal) const {
    const Mask held_back = proposal.ratio > (log_bits(real(0.33)) - log_bits(this->length)) >> 1;
    const Mask far = real(settings.span) - this->end > real(2000) * (this->end - from.clock);
    memory.stiffness =
        (held_back & far) ? memory.stiffness + 1 : larger(memory.stiffness - 1, whole(0));
    from.end(memory.stiffness > whole(16), step_limit);
  }

  /// Works on logarithms read from the numbers' bits, so it needs no division and no pow.
  [[nodiscard]] EPISWEEP_KERNEL Proposal propose(const Settings& settings) const {
    Head last = head_of(whole(-bits_of_one));
    Head before = last;
    const auto excess = [&](int i, int k) {
      const Real tolerance =
          mul_add(magnitude(this->term[i][0]), real(settings.rtol), real(settings.atol));
      return head_of(log_bits(this->term[i][k]) - same_bits<Int>(tolerance));
    };
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; i += 2) {
      const int other = i + 1 < Model::states ? i + 1 : i;
      before = larger(before, larger(excess(i, order - 1), excess(other, order - 1)));
      last = larger(last, larger(excess(i, order), excess(other, order)));
    }
    // The series that outputs follow may converge more slowly than the states. They end one
    // order earlier.
    Real followed = real(0);
    Model::for_each_followed_series([&](int i) {
      before = larger(before, excess(i, order - 1));
      followed = followed + this->term[i][order - 1];
    });
    const Head by_last = (last >> 12) * (4096 / order);
    const Head by_before = (before >> 12) * (4096 / (order - 1));
    constexpr ScalarInt margin = ScalarInt{1} << (mantissa_bits - 4);  // a factor of 2^(-1/16)
    return {same_bits<Real>(bits_of_one - margin - from_head(larger(by_last, by_before))),
            is_finite(followed), from_head((last >> 1) - (before >> 1))};
  }

  /// The first term left out is about the residual times length/(order + 1).
  [[nodiscard]] EPISWEEP_KERNEL Mask residual_is_small(const Position<Model>& from,
                                                       const Settings& settings) const {
    Real rate[room_for<Model::states>];
    Model::rates(from.constant, this->end + real(settings.start), this->next, rate);
    Real residual[room_for<Model::states>];
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      residual[i] = mul_add(-rate[i], this->unit, this->term[i][1]);
    }
    Real power = real(1);
    EPISWEEP_UNROLL
    for (int k = 2; k <= order; ++k) {
      power = power * this->length;
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        residual[i] = mul_add(this->term[i][k], power * real(k), residual[i]);
      }
    }
    Real excess = real(0);
    Real total = real(0);
    Real largest = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      const Real error = magnitude(residual[i]) * this->length;
      const Real size = larger(magnitude(from.state[i]), magnitude(this->next[i]));
      const Real tolerance = mul_add(size, real(settings.rtol), real(settings.atol));
      excess = larger(mul_add(tolerance, real(-2 * (order + 1)), error), excess);
      total = total + error;
      largest = larger(size, largest);
    }
    // Rates that cancel leave rounding errors that no shorter step can bring under the tolerance.
    return is_finite(total) & (excess <= largest * real(8 * epsilon));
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
    from.end(rejected & stuck & finite, step_too_small);
    from.end(rejected & stuck, not_finite);
  }
};

}  // namespace episweep::kernel
