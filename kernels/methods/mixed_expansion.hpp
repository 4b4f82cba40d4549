// The series of a step with their low terms in float64 and the rest in float32.
//
// Term k of a step is about 0.2^k of its state, so from the fourth on float32's rounding is under
// the tolerance, and those terms are most of the work. float32's range would not do, however. So in
// it each series is held in a unit of its own, a power of two near its size, and the coefficients
// of the sums take up the ratios of those units. Whatever float32 then flushes to zero is
// negligible, provided that no coefficient is large. Large ones also show flows that cancel.
#pragma once

#include "kernels/lanes/narrow.hpp"
#include "kernels/methods/expansion.hpp"

namespace episweep::kernel {

/// Terms above `wide_order`, for every part's rows together.
template <class Model>
struct NarrowSeries {
  static constexpr int order = Model::order;
  static constexpr int wide_order = Model::wide_order;

  Narrow term[Model::narrow_series][order + 1];
  Narrow coefficient[room_for<Model::coefficients>];
  Narrow inverse[room_for<Model::narrow_inverses>];

  template <class Part>
  EPISWEEP_KERNEL void expand(const Part& first, const Part& last) {
    Model::for_each_wide_term([&](int series, int source, int from, int to) EPISWEEP_INLINED {
      const Real first_factor = reciprocal_of_power_of_two(first.scale[series]);
      const Real last_factor = reciprocal_of_power_of_two(last.scale[series]);
      EPISWEEP_UNROLL
      for (int k = from; k <= to; ++k) {
        term[series][k] =
            narrowed(first.term[source][k] * first_factor, last.term[source][k] * last_factor);
      }
    });
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::coefficients; ++j) {
      coefficient[j] = narrowed(first.coefficient[j], last.coefficient[j]);
    }
    Model::narrow_inverses_of(term, inverse);
    const Narrow unit = narrowed(first.unit, last.unit);
#ifdef EPISWEEP_UNROLLED
    expand_from<wide_order>(unit);
#else
    EPISWEEP_NEVER_UNROLL
    for (int k = wide_order; k < order; ++k) {
      expand_order(k, unit);
    }
#endif
  }

  /// The largest term k of any state, each in its own unit.
  [[nodiscard]] EPISWEEP_KERNEL Narrow largest_term(int k) const {
    Narrow largest[2] = {};
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      largest[i % 2] =
          i < 2 ? magnitude(term[i][k]) : larger(magnitude(term[i][k]), largest[i % 2]);
    }
    return larger(largest[0], largest[1]);
  }

  /// Above 1 where float32 cannot be trusted over a step of this size: a flow moves far more than
  /// the state that it feeds holds, or a denominator is far smaller than its terms.
  [[nodiscard]] EPISWEEP_KERNEL Narrow strain(Narrow size) const {
    Narrow flow = narrow(0);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::flows; ++j) {
      flow = larger(magnitude(coefficient[j]), flow);
    }
    Narrow reciprocal = narrow(0);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::narrow_inverses; ++j) {
      reciprocal = larger(magnitude(inverse[j]), reciprocal);
    }
    const Narrow by_flows = flow * size * narrow(1.0 / 64);
    return Model::narrow_inverses > 0 ? larger(reciprocal * narrow(1.0 / 256), by_flows) : by_flows;
  }

  /// The sum over these terms of each state, over the power of s of the first of them.
  EPISWEEP_KERNEL void sum_tails(Narrow s, Narrow* tails) const {
    EPISWEEP_UNROLL
    for (int k = order; k > wide_order; --k) {
      keep_order();
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        tails[i] = k == order ? term[i][k] : mul_add(tails[i], s, term[i][k]);
      }
    }
  }

 private:
  EPISWEEP_KERNEL void expand_order(int k, Narrow unit) {
    Model::narrow_transform(k, coefficient, unit * narrow(1.0F / static_cast<float>(k + 1)), term,
                            inverse);
  }

  template <int K>
  EPISWEEP_KERNEL void expand_from(Narrow unit) {
    if constexpr (K < order) {
      expand_order(K, unit);
      expand_from<K + 1>(unit);
    }
  }
};

/// One part's view of a step. It hides the members of `Expansion` that read high terms.
template <class Model>
struct MixedExpansion : Expansion<Model> {
  static constexpr int order = Model::order;
  static constexpr int wide_order = Model::wide_order;

  Real scale[Model::narrow_series];  // the unit of each series in float32
  Real coefficient[room_for<Model::coefficients>];
  const NarrowSeries<Model>* high;
  int part;

  /// A state's unit is the power of two below its tolerance over `rtol`.
  EPISWEEP_KERNEL void expand_wide(const Position<Model>& from, const Settings& settings) {
    this->template expand<wide_order>(from, settings);
    const Real floor = real(settings.atol / settings.rtol);
    const Real least = from.is_relative() ? real(least_followed) : infinity();
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      const Real size = magnitude(from.state[i]);
      scale[i] = power_of_two_below(smaller(size + floor, mul_add(size, real(32), least)));
    }
    Model::narrow_scales(from.constant, this->term, scale, coefficient);
  }

  [[nodiscard]] EPISWEEP_KERNEL Real term_of(int series, int k) const {
    return k < wide_order + (series < Model::states ? 1 : 0)
               ? this->term[series][k]
               : widened(high->term[series][k], part) * scale[series];
  }

  /// (x(s) - x(0))/s for each state.
  EPISWEEP_KERNEL void mean_slopes(Real s, const Narrow* tails, Real* slopes) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      slopes[i] = widened(tails[i], part) * scale[i];
    }
    EPISWEEP_UNROLL
    for (int k = wide_order; k >= 1; --k) {
      keep_order();
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        slopes[i] = mul_add(slopes[i], s, this->term[i][k]);
      }
    }
  }

  EPISWEEP_KERNEL void sum_series(const Position<Model>& from, const Narrow* tails) {
    Real slopes[Model::states];
    mean_slopes(this->length, tails, slopes);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      this->change(from, i, slopes[i], this->length);
    }
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* states) const {
    Narrow tails[Model::states];
    high->sum_tails(narrowed(s, s), tails);
    mean_slopes(s, tails, states);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      states[i] = mul_add(states[i], s, this->term[i][0]);
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Polynomial<order> polynomial_of(int i) const {
    return series_as_polynomial<Model>(*this, i);
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& /*settings*/,
                               Polynomial<order>* curves) const {
    watched_polynomials(*this, from, curves);
  }
};

}  // namespace episweep::kernel
