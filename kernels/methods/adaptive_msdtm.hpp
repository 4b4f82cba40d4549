// MS-DTM with a step chosen for each row from its own series.
#pragma once

#include "kernels/methods/expansion.hpp"

namespace episweep::kernel {

/// The longest s over which the argument u of a function changes by no more than about
/// `most`. Far from a pulse the series show nothing, so the steps close in on it by
/// the argument.
EPISWEEP_KERNEL Real pulse_limit(const Real* u, Real most) {
  const Int allowed = log_bits(most);
  const Int growth = larger(log_bits(u[1]) - allowed, (log_bits(u[2]) - allowed) >> 1);
  // A branch that is not taken may be undefined.
  return (is_finite(u[0] + u[2]) & (most > real(0)))
             ? same_bits<Real>(bits_of_one - larger(growth, whole(-bits_of_one / 2)))
             : infinity();
}

/// The step makes the last two terms of every series no larger than its tolerance. That can mislead
/// where terms vanish or still grow, so such suspect steps are checked by the residual of the
/// equations at their end.
template <class Model>
struct AdaptiveMsdtm : Expansion<Model> {
  static constexpr bool adaptive = true;
  static constexpr int order = Model::order;

  static constexpr int first_terms = order < 10 ? order / 2 - 1 : 4;

  struct Memory {
    Real unit;      // a power of two near the coming step, so that scaling by it is exact
    Real trusted;   // a longer proposal is suspect
    Real allowed;   // no step is longer
    Real granted;   // no proposal is shorter
    Int crawl;      // brief steps in a row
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

    const Proposal proposal = propose(from, settings);
    const Real proposed = larger(memory.granted, proposal.length * this->unit);
    const Real wanted = smaller(proposed, limit_near_pulses(from, memory.allowed));
    this->end = smaller(from.clock + wanted, from.horizon(settings));
    const Real size = this->end - from.clock;  // what the clock really moves by
    this->length = Model::scaled ? size * reciprocal_of_power_of_two(this->unit) : size;
    this->sum_series(from);

    const Mask finite = this->ends_finite() & proposal.finite;
    const Mask growing = proposal.ratio > (bits_of_one - log_bits(this->length)) >> 1;
    const Mask suspect = growing | (proposed > memory.trusted);
    const Mask abrupt = proposed < larger(memory.allowed * real(0x1p-11), brief(from.clock));
    const Mask sound = finite & (size > real(0));
    const Mask doubted =
        Model::has_roots ? from.running() : from.running() & (suspect | abrupt | !sound);
    this->accepted = from.running();
    remember(from, settings, memory, proposal, proposed, wanted);

    // One test for all the rare cases saves a vector a branch, but would cost a thread registers.
    if (lanes == 1 || EPISWEEP_SELDOM(any(doubted))) {
      const Mask near_zero = doubted & finite & abrupt & from.is_relative();
      if (any(near_zero)) {
        forget_loads();
        grant_more(settings, memory, near_zero, proposed,
                   smaller(length_near_zero(from, settings) * this->unit, pace_before));
      }
      Mask rejected = this->accepted & !sound;
      if (any(this->accepted & doubted & sound)) {
        forget_loads();
        rejected = rejected | (this->accepted & doubted & !residual_is_small(from, settings));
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
  struct Proposal {
    Real length;
    Mask finite;
    Int ratio;  // of the last term to the one before, as half a difference of `log_bits`
  };

  /// Prepares for the step after this one.
  EPISWEEP_KERNEL void remember(Position<Model>& from, const Settings& settings, Memory& memory,
                                const Proposal& proposal, Real proposed, Real wanted) const {
    // A step that ends at a stop says nothing of how long the next can be.
    const Real pace =
        Model::has_stops ? smaller(wanted, real(settings.span)) : this->end - from.clock;
    if constexpr (Model::scaled) {
      memory.unit = power_of_two_below(pace);
    }
    // Where max_step sets the pace, the proposal is always longer, and only its rise is suspect.
    memory.trusted =
        real(3) * (Model::uses_time ? larger(smaller(proposed, real(64) * pace), pace) : pace);
    memory.allowed = smaller(real(16) * pace, real(settings.max_step));
    memory.granted = real(0);
    if constexpr (Model::hands_over) {
      memory.stiffness = is_stiff(from, settings, proposal)
                             ? memory.stiffness + 1
                             : larger(memory.stiffness - 1, whole(0));
      from.end(memory.stiffness > whole(16), step_limit);
    }
    if constexpr (Model::has_roots) {
      // The argument of a root has come to zero, and stays there.
      memory.crawl = wanted <= real(2) * brief(from.clock) ? memory.crawl + 1 : whole(0);
      from.end(memory.crawl > whole(128), no_series);
    }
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

  /// Where a mode that decays at the rate r sets the step h, the last two terms are in the ratio
  /// r h/order: above 0.4 at the limit of stability, and near 0.2 where accuracy sets the step.
  /// Rosenbrock's method is the quicker only if thousands of such steps remain.
  [[nodiscard]] EPISWEEP_KERNEL Mask is_stiff(const Position<Model>& from, const Settings& settings,
                                              const Proposal& proposal) const {
    const Mask held_back = proposal.ratio > (log_bits(real(0.33)) - log_bits(this->length)) >> 1;
    const Mask far = real(settings.span) - this->end > real(2000) * (this->end - from.clock);
    return held_back & far;
  }

  [[nodiscard]] EPISWEEP_KERNEL Real limit_near_pulses(const Position<Model>& from,
                                                       Real allowed) const {
    if constexpr (Model::shapes > 0) {
      Real length = infinity();
      Model::for_each_shaping_series(
          from.constant, [&](int i, const ArgumentLimit& limit) EPISWEEP_INLINED {
            length = smaller(pulse_limit(this->term[i], limit.from(this->term[i][0])), length);
          });
      allowed = smaller(larger(length * this->unit, brief(from.clock)), allowed);
    }
    return allowed;
  }

  /// What the last two terms may come to. The first term left out, which is the step's error, is
  /// some tens of times less, so relative control of a small state allows them 32*rtol.
  static EPISWEEP_KERNEL Real tolerance(Real value, const Position<Model>& from,
                                        const Settings& settings) {
    const Real least = from.is_relative() ? real(least_followed * settings.rtol) : infinity();
    return smaller(mul_add(magnitude(value), real(settings.rtol), real(settings.atol)),
                   mul_add(magnitude(value), real(32 * settings.rtol), least));
  }

  /// How far term k of series i is above a tolerance, as a difference of `log_bits`. Working on
  /// these logarithms needs no division and no pow.
  [[nodiscard]] EPISWEEP_KERNEL Head excess(int i, int k, Real tolerance) const {
    return head_of(log_bits(this->term[i][k]) - same_bits<Int>(tolerance));
  }

  static EPISWEEP_KERNEL Head root_of(Head excess, int degree) {
    return (excess >> 12) * (4096 / degree);
  }

  static EPISWEEP_KERNEL Real length_for(Head growth) {
    constexpr ScalarInt margin = ScalarInt{1} << (mantissa_bits - 4);  // a factor of 2^(-1/16)
    return same_bits<Real>(bits_of_one - margin - from_head(growth));
  }

  [[nodiscard]] EPISWEEP_KERNEL Proposal propose(const Position<Model>& from,
                                                 const Settings& settings) const {
    Head last = head_of(whole(-bits_of_one));
    Head before = last;
    Head earlier = last;
    const auto over = [&](int i, int k) EPISWEEP_INLINED {
      return excess(i, k, tolerance(this->term[i][0], from, settings));
    };
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; i += 2) {
      const int other = i + 1 < Model::states ? i + 1 : i;
      before = larger(before, larger(over(i, order - 1), over(other, order - 1)));
      last = larger(last, larger(over(i, order), over(other, order)));
    }
    Real followed = real(0);
    Model::for_each_followed_series([&](int i) EPISWEEP_INLINED {
      earlier = larger(earlier, over(i, order - 2));
      before = larger(before, over(i, order - 1));
      followed = followed + this->term[i][order - 1];
    });
    Head growth = larger(root_of(last, order), root_of(before, order - 1));
    if constexpr (Model::followed > 0) {
      growth = larger(root_of(earlier, order - 2), growth);
    }
    return {length_for(growth), is_finite(followed), from_head((last >> 1) - (before >> 1))};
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

  /// The first term left out is about the residual times length/(order + 1).
  [[nodiscard]] EPISWEEP_KERNEL Mask residual_is_small(const Position<Model>& from,
                                                       const Settings& settings) const {
    const Real t = this->end + real(settings.start);
    Real error[room_for<Model::states>];
    Model::rates(from.constant, t, this->next, error);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      error[i] = mul_add(-error[i], this->unit, this->term[i][1]);
    }
    Real power = real(1);
    EPISWEEP_UNROLL
    for (int k = 2; k <= order; ++k) {
      power = power * this->length;
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        error[i] = mul_add(this->term[i][k], power * real(k), error[i]);
      }
    }
    constexpr int margin = 2 * (order + 1);
    Real excess = real(0);
    Real total = real(0);
    Real largest = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      const Real size = larger(magnitude(from.state[i]), magnitude(this->next[i]));
      error[i] = mul_add(magnitude(error[i]), this->length, size * real(-margin * settings.rtol));
      excess = larger(error[i], excess);
      total = total + error[i];
      largest = larger(size, largest);
    }
    // Rates that cancel leave rounding errors that no shorter step can bring under the tolerance.
    const Real allowed = mul_add(largest, real(8 * epsilon), real(margin * settings.atol));
    Mask small = is_finite(total) & (excess <= allowed);
    const Real size = this->end - from.clock;
    const Mask unsure =
        small & from.is_relative() & (excess > real(0)) & (size > real(2) * brief(from.clock));
    if (EPISWEEP_SELDOM(any(unsure))) {
      Real noise[room_for<Model::states>];
      Model::rate_sizes(from.constant, t, this->next, noise);
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        const Real own = mul_add(noise[i] * size, real(64 * epsilon), from.atol(settings) * margin);
        const Mask sizeless = (from.state[i] == real(0)) & (this->term[i][1] == real(0));
        small = small & ((!unsure) | sizeless | (error[i] <= own));
      }
    }
    return small & watched_fit(from, settings);
  }

  /// Whether the polynomials of what outputs and switches follow still hold at the step's end.
  [[nodiscard]] EPISWEEP_KERNEL Mask watched_fit(const Position<Model>& from,
                                                 const Settings& settings) const {
    Mask fit = everywhere();
    if constexpr (Model::followed > 0) {
      Polynomial<order> curves[Model::watches];
      Real values[Model::watches];
      Real sizes[Model::watches];
      Real scales[Model::watches];
      const Real t = this->end + real(settings.start);
      this->watched(from, settings, curves);
      Model::watched_values(from.constant, t, this->next, values);
      Model::watched_sizes(from.constant, t, this->next, sizes);
      Model::watched_scales(from.constant, t, this->next, scales);
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::watches; ++j) {
        const Real size = larger(scales[j], magnitude(curves[j].term[0]));
        const Real error = magnitude(value_at(curves[j], this->length) - values[j]);
        const Real tolerance = mul_add(size, real(settings.rtol + epsilon),
                                       mul_add(sizes[j], real(epsilon), real(settings.atol)));
        const Real slope = magnitude(values[j] - curves[j].term[0]) / (this->end - from.clock);
        const Real by_the_clock = slope * magnitude(t) * real(epsilon);
        fit = fit & !(error > real(64) * (tolerance + by_the_clock));
      }
    }
    return fit;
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
