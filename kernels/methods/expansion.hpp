// One step of the differential transform method: the Taylor series of every state.
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/series.hpp"

namespace episweep::kernel {

template <class Model, class Expanded>
EPISWEEP_KERNEL Polynomial<Model::order> series_as_polynomial(const Expanded& series, int i) {
  Polynomial<Model::order> curve;
  EPISWEEP_UNROLL_TERMS
  for (int k = 0; k <= Model::order; ++k) {
    curve.term[k] = series.term_of(i, k);
  }
  return curve;
}

/// Term k of each watch, from term(i, k) of the series. All but the states' end one term sooner.
template <class Model, class V, class Term>
EPISWEEP_KERNEL void watched_terms(int k, const V* constant, Term term, V* out) {
  const auto known = [&](int i) EPISWEEP_INLINED {
    return i < Model::states || k < Model::order ? term(i, k) : V{};
  };
  Model::watched_terms(k, constant, known, out);
}

template <class Model, class Expanded>
EPISWEEP_KERNEL void watched_polynomials(const Expanded& series, const Position<Model>& from,
                                         Polynomial<Model::order>* curves) {
  EPISWEEP_UNROLL_TERMS
  for (int k = 0; k <= Model::order; ++k) {
    Real terms[room_for<Model::watches>];
    watched_terms<Model>(
        k, from.constant,
        [&](int i, int order) EPISWEEP_INLINED { return series.term_of(i, order); }, terms);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      curves[j].term[k] = terms[j];
    }
  }
}

/// Sets the terms of the states up to `Last`, and those of the other series that they need.
template <class Model, int Last, bool Compact = false>
EPISWEEP_KERNEL void expand_series(const Position<Model>& from, const Settings& settings, Real unit,
                                   Terms<Real, Model::series, Last>& term, Real* inverse) {
  EPISWEEP_UNROLL
  for (int i = 0; i < Model::states; ++i) {
    term[i][0] = from.state[i];
  }
  const Real t = from.clock + real(settings.start);
  for_rising<0, Last, Compact>([&](int k) EPISWEEP_INLINED {
    Model::transform(k, from.constant, t, unit, unit * real(one_over(k + 1)), term, inverse,
                     Stage{});
  });
}

/// The series are in s = (t - t0)/unit. With a unit near the step they stay near the states' own
/// size, whatever the model's unit of time. A model that needs no such care is not `scaled`: its
/// unit is 1, so that 1/(k + 1) folds into its literal coefficients.
template <class Model, bool Compact = false>
struct Expansion : Step<Model> {
  static constexpr int order = Model::order;
  static constexpr int degree = order;

  Terms<Real, Model::series, order> term;  // the states first
  Real inverse[room_for<Model::inverses>];

  EPISWEEP_KERNEL void expand(const Position<Model>& from, const Settings& settings) {
    expand_series<Model, order, Compact>(from, settings, this->unit, term, inverse);
  }

  [[nodiscard]] EPISWEEP_KERNEL Real term_of(int series, int k) const { return term[series][k]; }

  [[nodiscard]] EPISWEEP_KERNEL Real start_of(int i) const { return term[i][0]; }

  /// (x(s) - x(0))/s for each state.
  EPISWEEP_KERNEL void mean_slopes(Real s, Real* slopes) const {
    for_falling_terms<Model::states, order, 1, Compact>([&](int i, int k) EPISWEEP_INLINED {
      slopes[i] = k == order ? term[i][k] : mul_add(slopes[i], s, term[i][k]);
    });
  }

  EPISWEEP_KERNEL void sum_series(const Position<Model>& from) {
    Real slopes[room_for<Model::states>];
    mean_slopes(this->length, slopes);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      this->change(from, i, slopes[i], this->length);
    }
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* states) const {
    mean_slopes(s, states);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      states[i] = mul_add(states[i], s, term[i][0]);
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Polynomial<degree> polynomial_of(int i) const {
    return series_as_polynomial<Model>(*this, i);
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& /*settings*/,
                               Polynomial<degree>* curves) const {
    watched_polynomials(*this, from, curves);
  }

  /// Takes the rates at the step's end to how far the series' slopes are from them.
  EPISWEEP_KERNEL void turn_into_residuals(Real* rates) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      rates[i] = mul_add(-rates[i], this->unit, term[i][1]);
    }
    Real power = real(1);
    for_rising<2, order + 1, Compact>([&](int k) EPISWEEP_INLINED {
      power = power * this->length;
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        rates[i] = mul_add(term[i][k], power * real(k), rates[i]);
      }
    });
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask rates_are_finite() const {
    Real sum = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      sum = sum + term[i][1];
    }
    return throughout(is_finite(sum));
  }

  /// True where the rates exist but their series does not, as for x^1.5 at 0.
  [[nodiscard]] EPISWEEP_KERNEL Mask divides_by_zero() const {
    Real sum = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::inverses; ++i) {
      sum = sum + inverse[i];
    }
    return rates_are_finite() & somewhere(!is_finite(sum));
  }
};

/// The papers' MS-DTM: one order and one step size throughout.
template <class Model>
struct FixedMsdtm : Expansion<Model> {
  static constexpr bool adaptive = false;
  struct Memory {};

  static EPISWEEP_KERNEL void begin(const Position<Model>& /*from*/, const Settings& /*settings*/,
                                    Memory& /*memory*/) {}
  static EPISWEEP_KERNEL void resume(const Position<Model>& /*from*/, const Settings& /*settings*/,
                                     Memory& /*memory*/, Mask /*where*/) {}

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings,
                               Memory& /*memory*/) {
    this->unit = this->place_fixed(from, settings);
    this->length = real(1);
    this->expand(from, settings);
    this->sum_series(from);
    if (any(from.running() & !this->ends_finite())) {
      from.end(this->divides_by_zero() & !this->ends_finite(), no_series);
    }
    this->accept_fixed(from);
  }
};

}  // namespace episweep::kernel
