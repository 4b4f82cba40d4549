// The length that a step's series allow, and the signs that it may be wrong.
//
// The length makes the last two terms of every series no larger than its tolerance. That can
// mislead where terms vanish or still grow, so such steps are suspect. `V` is `Real` in a careful
// step and `Narrow` in a lean one. The work is done on `log_bits`, which needs no division or pow.
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/series.hpp"

namespace episweep::kernel {

/// What the last two terms may come to, in units of 32*rtol. The first term left out, which is the
/// step's error, is some tens of times less, so relative control of a small state allows them that
/// much. For any other it is rtol*|value| + atol.
template <class V>
struct Tolerance {
  /// The order is raised for mixed precision, and a state falls further in each step.
  static constexpr double share_if_small = first_narrow_order < any_degree ? 0.5 : 1;

  V least;  // infinite where the control of small states is not relative
  V floor;
  Head unit;

  static EPISWEEP_KERNEL Tolerance under(MaskOf<V> relative, const Settings& settings) {
    return {relative ? filled<V>(least_followed / 32) : infinity<V>(),
            filled<V>(settings.atol / (32 * settings.rtol)),
            NumberOf<V>::head(log_bits(filled<V>(32 * settings.rtol)) - NumberOf<V>::one)};
  }

  [[nodiscard]] EPISWEEP_KERNEL V of(V value) const {
    const V size = magnitude(value);
    return smaller(mul_add(size, filled<V>(share_if_small), least),
                   mul_add(size, filled<V>(1.0 / 32), floor));
  }
};

/// How far a term is above a positive number, as a difference of `log_bits`.
template <class V>
EPISWEEP_KERNEL Head excess_of(V term, V over) {
  return NumberOf<V>::head(log_bits(term) - same_bits<BitsOf<V>>(over));
}

/// An excess that is small enough for a sum of two not to wrap round.
template <class V>
EPISWEEP_KERNEL Head bounded(Head excess) {
  const Head most = NumberOf<V>::head(NumberOf<V>::one + BitsOf<V>{});
  return larger(smaller(excess, most), -most);
}

/// The largest of excess(i) over the states.
template <int States, class V, class Excess>
EPISWEEP_KERNEL Head largest_excess(Excess excess) {
  const Head none = NumberOf<V>::head(-NumberOf<V>::one + BitsOf<V>{});
  const auto join = [](Head a, Head b) EPISWEEP_INLINED { return larger(a, b); };
  return bounded<V>(across_team(folded<States>(none, excess, join), join));
}

EPISWEEP_KERNEL Head root_of(Head excess, int degree) { return (excess >> 12) * (4096 / degree); }

/// The length at which a term meets its tolerance, from the root of its excess, less 2^(1/16).
template <class V>
EPISWEEP_KERNEL V length_for(Head growth) {
  using Number = NumberOf<V>;
  return same_bits<V>(Number::one - Number::doubling / 16 - Number::bits(growth));
}

/// Times that bound a step, and the one that s = 1 stands for.
template <class V>
struct StepBounds {
  V unit;
  V allowed;  // no step is longer
  V granted;  // no proposal is shorter
  V brief;
};

template <class V>
struct Proposal {
  V size;    // that the series allow
  V wanted;  // and pulses and `max_step` too
  MaskOf<V> finite;
  Head last;        // the largest `excess_of` a state's last term over its tolerance
  BitsOf<V> ratio;  // of the last term to the one before, as half a difference of `log_bits`

  /// Whether over a step of this length in s, the last term is above a share of the one before.
  [[nodiscard]] EPISWEEP_KERNEL MaskOf<V> falls_slower_than(double share, V length) const {
    return ratio > (log_bits(filled<V>(share)) - log_bits(length)) >> 1;
  }

  [[nodiscard]] EPISWEEP_KERNEL MaskOf<V> grows(V length) const {
    return falls_slower_than(1, length);
  }

  /// Whether the step is far shorter than the last, as it is where a series starts from zero.
  [[nodiscard]] EPISWEEP_KERNEL MaskOf<V> is_abrupt(V allowed, V brief) const {
    return size < greater_size(allowed * filled<V>(0x1p-11), brief);
  }

  /// Shortens the step so that the argument u of a function changes by no more than about `most`.
  /// Far from a pulse the series show nothing, so the steps close in on it by the argument.
  EPISWEEP_KERNEL void close_in(const V (&u)[3], V most, const StepBounds<V>& bounds) {
    using Bits = BitsOf<V>;
    constexpr auto one = NumberOf<V>::one;
    const Bits allowed = log_bits(most);
    const Bits growth = larger(log_bits(u[1]) - allowed, (log_bits(u[2]) - allowed) >> 1);
    const V length = same_bits<V>(one - larger(growth, -one / 2 + Bits{})) * bounds.unit;
    const V limited = smaller(larger(length, bounds.brief), wanted);
    if constexpr (is_narrow<V>) {
      finite = finite & is_finite(u[0] + u[2]) & (most > filled<V>(0x1p-100));
      wanted = limited;
    } else {
      // A branch that is not taken may be undefined.
      wanted = (is_finite(u[0] + u[2]) & (most > V{})) ? limited : wanted;
    }
  }
};

/// term(i, k) gives term k of series i, and of_series(i) the tolerance of that series.
template <class Model, class V, class Term, class OfSeries>
EPISWEEP_KERNEL Proposal<V> propose(Term term, OfSeries of_series, const V* constant,
                                    const Tolerance<V>& tolerance, const StepBounds<V>& bounds) {
  constexpr int order = Model::order;
  const auto of_states = [&](int k) EPISWEEP_INLINED {
    const auto excess = [&](int i) EPISWEEP_INLINED { return excess_of(term(i, k), of_series(i)); };
    return largest_excess<Model::states, V>(excess) - tolerance.unit;
  };
  const Head last = of_states(order);
  Head before = of_states(order - 1);
  // The series that outputs and switches follow end one term sooner.
  Head earlier = NumberOf<V>::head(-NumberOf<V>::one + BitsOf<V>{});
  V followed{};
  Model::for_each_followed_series([&](int i) EPISWEEP_INLINED {
    const V allowed = of_series(i);
    earlier = larger(earlier, bounded<V>(excess_of(term(i, order - 2), allowed)) - tolerance.unit);
    before = larger(before, bounded<V>(excess_of(term(i, order - 1), allowed)) - tolerance.unit);
    followed = followed + term(i, order - 1);
  });
  if constexpr (Model::followed > 0) {
    before = row_largest(before);
  }
  Head growth = larger(root_of(last, order), root_of(before, order - 1));
  if constexpr (Model::followed > 0) {
    growth = larger(root_of(row_largest(earlier), order - 2), growth);
  }
  V size = length_for<V>(growth) * bounds.unit;
  size = is_narrow<V> ? size : greater_size(bounds.granted, size);
  Proposal<V> proposal{size, lesser_size(size, bounds.allowed), is_finite(followed),
                       last + tolerance.unit, NumberOf<V>::bits((last >> 1) - (before >> 1))};
  Model::for_each_shaping_series(constant, [&](int i, ArgumentLimit<V> limit) EPISWEEP_INLINED {
    const V u[3] = {term(i, 0), term(i, 1), term(i, 2)};
    proposal.close_in(u, limit.from(u[0]), bounds);
  });
  if constexpr (Model::followed + Model::shapes > 0) {
    proposal.wanted = row_least(proposal.wanted);
    proposal.finite = throughout(proposal.finite);
  }
  return proposal;
}

/// What adaptive MS-DTM carries from one step to the next.
template <class Model>
struct SeriesMemory {
  Real unit;        // a power of two near the coming step, so that scaling by it is exact
  Real trusted;     // a longer proposal is suspect
  Real allowed;     // no step is longer
  Real granted;     // no proposal is shorter
  Int brief_steps;  // one after another
  Int stiffness;    // under `auto`: recent steps that stability held back, less those it did not

  /// Where a mode that decays at the rate r sets the step h, the last two terms are in the ratio
  /// r h/order: above 0.4 at the limit of stability, and near 0.2 where accuracy sets the step.
  static constexpr double ratio_of_stiffness = 0.33;

  /// What a step's series have said, in the rows' own precision.
  struct Findings {
    Real proposed;
    Real wanted;
    Mask held_back;  // by stability
  };

  /// Prepares the rows in `where` for the step after this one.
  EPISWEEP_KERNEL void remember(Position<Model>& from, const Step<Model>& step,
                                const Settings& settings, const Findings& found, Mask where) {
    const Real size = step.end - from.clock;
    // A step that ends at a stop says nothing of how long the next can be.
    const Real pace = Model::has_stops ? smaller(found.wanted, real(settings.span)) : size;
    if constexpr (Model::scaled || Model::wide_order > 0) {
      unit = where ? power_of_two_below(pace) : unit;
    }
    // Where max_step sets the pace, the proposal is always longer, and only its rise is suspect.
    const Real usual =
        Model::uses_time ? greater_size(lesser_size(found.proposed, real(64) * pace), pace) : pace;
    trusted = where ? real(3) * usual : trusted;
    allowed = where ? lesser_size(real(16) * pace, real(settings.max_step)) : allowed;
    if constexpr (Model::hands_over) {
      // Rosenbrock's method is the quicker only if thousands of such steps remain.
      const Mask stiff = found.held_back & (real(settings.span) - step.end > real(2000) * size);
      stiffness = where ? (stiff ? stiffness + 1 : larger(stiffness - 1, whole(0))) : stiffness;
      from.end(step.accepted & (stiffness > whole(16)), step_limit);
    }
    if constexpr (Model::has_roots) {
      // The argument of a root has come to zero, and stays there.
      brief_steps = where
                        ? (found.wanted <= real(2) * brief(from.clock) ? brief_steps + 1 : whole(0))
                        : brief_steps;
      from.end(step.accepted & (brief_steps > whole(128)), no_series);
    }
  }
};

}  // namespace episweep::kernel
