// Chooses the length of a step from its series, and checks the steps that are in doubt.
//
// The step makes the last two terms of every series no larger than its tolerance. That can mislead
// where terms vanish or still grow, so such suspect steps are checked by the residual of the
// equations at their end.
#pragma once

#include "kernels/methods/expansion.hpp"

namespace episweep::kernel {

/// The longest s over which the argument u of a function changes by no more than about
/// `most`. Far from a pulse the series show nothing, so the steps close in on it by
/// the argument.
EPISWEEP_KERNEL Real pulse_limit(const Real (&u)[3], Real most) {
  const Int allowed = log_bits(most);
  const Int growth = larger(log_bits(u[1]) - allowed, (log_bits(u[2]) - allowed) >> 1);
  // A branch that is not taken may be undefined.
  return (is_finite(u[0] + u[2]) & (most > real(0)))
             ? same_bits<Real>(bits_of_one - larger(growth, whole(-bits_of_one / 2)))
             : infinity();
}

/// What adaptive MS-DTM carries from one step to the next.
struct SeriesMemory {
  Real unit;      // a power of two near the coming step, so that scaling by it is exact
  Real trusted;   // a longer proposal is suspect
  Real allowed;   // no step is longer
  Real granted;   // no proposal is shorter
  Int crawl;      // brief steps in a row
  Int stiffness;  // under `auto`: recent steps that stability held back, less those it did not
#ifdef EPISWEEP_MIXED
  Int wide_steps;  // that must be taken wholly in float64 before mixed precision is tried again
  Int wide_next;   // how many those will be if it fails again
#endif
};

/// `Expanded` is an expansion, in one precision or in two.
template <class Model, class Expanded>
struct SeriesControl : Expanded {
  static constexpr bool adaptive = true;
  static constexpr int order = Model::order;
  using Memory = SeriesMemory;

  static EPISWEEP_KERNEL void resume(const Position<Model>& /*from*/, const Settings& /*settings*/,
                                     Memory& memory, Mask where) {
    memory.trusted = where ? real(0) : memory.trusted;
  }

 protected:
  /// How far the last two terms are above their tolerances, as differences of `log_bits`.
  struct LastTerms {
    Head before;
    Head last;
  };

  struct Proposal {
    Real size;    // that the series allow
    Real wanted;  // and pulses and `max_step` too
    Mask finite;
    Int ratio;  // of the last term to the one before, as half a difference of `log_bits`
  };

  /// Sets the step's end and length. `terms` are those of the states. See `SeriesMemory` for the
  /// two bounds.
  EPISWEEP_KERNEL Proposal place(const Position<Model>& from, const Settings& settings,
                                 Real longest, Real granted, LastTerms terms) {
    Head earlier = head_of(whole(-bits_of_one));
    Real followed = real(0);
    Model::for_each_followed_series([&](int i) EPISWEEP_INLINED {
      const Real allowed = tolerance(this->term_of(i, 0), from, settings);
      earlier = larger(earlier, in_tolerances(excess(i, order - 2, allowed), settings));
      terms.before = larger(terms.before, in_tolerances(excess(i, order - 1, allowed), settings));
      followed = followed + this->term_of(i, order - 1);
    });
    Head growth = larger(root_of(terms.last, order), root_of(terms.before, order - 1));
    if constexpr (Model::followed > 0) {
      growth = larger(root_of(earlier, order - 2), growth);
    }
    const Real proposed = greater_size(granted, length_for(growth) * this->unit);
    const Real wanted = lesser_size(proposed, limit_near_pulses(from, longest));
    this->end = smaller(from.clock + wanted, from.horizon(settings));
    const Real size = this->end - from.clock;  // what the clock really moves by
    this->length = Expanded::scaled ? size * reciprocal_of_power_of_two(this->unit) : size;
    return {proposed, wanted, is_finite(followed),
            from_head((terms.last >> 1) - (terms.before >> 1))};
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask is_suspect(const Memory& memory,
                                                const Proposal& proposal) const {
    const Mask growing = proposal.ratio > (bits_of_one - log_bits(this->length)) >> 1;
    return Model::has_roots ? everywhere() : growing | (proposal.size > memory.trusted);
  }

  /// Whether the step is far shorter than the last, as it is where a series starts from zero.
  static EPISWEEP_KERNEL Mask is_abrupt(const Position<Model>& from, const Memory& memory,
                                        const Proposal& proposal) {
    return proposal.size < greater_size(memory.allowed * real(0x1p-11), brief(from.clock));
  }

  /// Prepares for the step after this one.
  EPISWEEP_KERNEL void remember(Position<Model>& from, const Settings& settings, Memory& memory,
                                const Proposal& proposal) const {
    // A step that ends at a stop says nothing of how long the next can be.
    const Real pace =
        Model::has_stops ? smaller(proposal.wanted, real(settings.span)) : this->end - from.clock;
    if constexpr (Model::scaled || Model::wide_order > 0) {
      memory.unit = power_of_two_below(pace);
    }
    // Where max_step sets the pace, the proposal is always longer, and only its rise is suspect.
    memory.trusted =
        real(3) * (Model::uses_time ? larger(smaller(proposal.size, real(64) * pace), pace) : pace);
    memory.allowed = lesser_size(real(16) * pace, real(settings.max_step));
    memory.granted = real(0);
    if constexpr (Model::hands_over) {
      memory.stiffness = is_stiff(from, settings, proposal)
                             ? memory.stiffness + 1
                             : larger(memory.stiffness - 1, whole(0));
      from.end(this->accepted & (memory.stiffness > whole(16)), step_limit);
    }
    if constexpr (Model::has_roots) {
      // The argument of a root has come to zero, and stays there.
      memory.crawl = proposal.wanted <= real(2) * brief(from.clock) ? memory.crawl + 1 : whole(0);
      from.end(this->accepted & (memory.crawl > whole(128)), no_series);
    }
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
            const Real u[3] = {this->term_of(i, 0), this->term_of(i, 1), this->term_of(i, 2)};
            length = smaller(pulse_limit(u, limit.from(u[0])), length);
          });
      allowed = smaller(larger(length * this->unit, brief(from.clock)), allowed);
    }
    return allowed;
  }

  /// What the last two terms may come to, in units of 32*rtol. The first term left out, which is
  /// the step's error, is some tens of times less, so relative control of a small state allows them
  /// that much. For any other it is rtol*|value| + atol.
  static EPISWEEP_KERNEL Real tolerance(Real value, const Position<Model>& from,
                                        const Settings& settings) {
    const Real least = from.is_relative() ? real(least_followed / 32) : infinity();
    const Real size = magnitude(value);
    return smaller(size + least,
                   mul_add(size, real(1.0 / 32), real(settings.atol / (32 * settings.rtol))));
  }

  /// Takes an excess over such a tolerance to one over the tolerance itself.
  static EPISWEEP_KERNEL Head in_tolerances(Head excess, const Settings& settings) {
    // The bounds keep the difference from wrapping round, whatever rtol is.
    const Head most = head_of(whole(bits_of_one));
    return larger(smaller(excess, most), -most) -
           head_of(log_bits(real(32 * settings.rtol)) - bits_of_one);
  }

  /// How far term k of series i is above a tolerance, as a difference of `log_bits`. Working on
  /// these logarithms needs no division and no pow.
  [[nodiscard]] EPISWEEP_KERNEL Head excess(int i, int k, Real tolerance) const {
    return head_of(log_bits(this->term_of(i, k)) - same_bits<Int>(tolerance));
  }

  static EPISWEEP_KERNEL Head root_of(Head excess, int degree) {
    return (excess >> 12) * (4096 / degree);
  }

  static EPISWEEP_KERNEL Real length_for(Head growth) {
    constexpr ScalarInt margin = ScalarInt{1} << (mantissa_bits - 4);  // a factor of 2^(-1/16)
    return same_bits<Real>(bits_of_one - margin - from_head(growth));
  }

  /// The first term left out is about the residual times length/(order + 1).
  [[nodiscard]] EPISWEEP_KERNEL Mask residual_is_small(const Position<Model>& from,
                                                       const Settings& settings) const {
    const Real t = this->end + real(settings.start);
    Real error[room_for<Model::states>];
    Model::rates(from.constant, t, this->next, error);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      error[i] = mul_add(-error[i], this->unit, this->term_of(i, 1));
    }
    Real power = real(1);
    EPISWEEP_UNROLL
    for (int k = 2; k <= order; ++k) {
      power = power * this->length;
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        error[i] = mul_add(this->term_of(i, k), power * real(k), error[i]);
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
};

}  // namespace episweep::kernel
