// The series of a step with their low terms in float64 and the rest in float32.
//
// Term k of a step is about 0.2^k of its state, so from the fourth on float32's rounding is under
// the tolerance, and those terms are most of the work. They are in a unit of time that is no
// shorter than the step, so what float32 flushes to zero is not magnified when they are summed.
#pragma once

#include "kernels/lanes/narrow.hpp"
#include "kernels/methods/expansion.hpp"

namespace episweep::kernel {

/// What float32 needs of the rows of every part. It changes only with the rows, and at stops.
template <class Model>
struct NarrowConstants {
  Narrow constant[room_for<Model::constants>];
  Narrow absolute;  // infinite where the tolerance of small states is not relative
  Narrow floor;     // atol/rtol
  Narrow least;     // of a size beside which flushing to zero does no harm

  EPISWEEP_KERNEL void set(const Position<Model>& first, const Position<Model>& last,
                           const Settings& settings) {
    // One that float32 cannot hold spoils the series, and so leaves its row to float64.
    const auto held = [](Real value) EPISWEEP_INLINED {
      const Int size = log_bits(value);
      return ((size > whole(0)) & (size < log_bits(real(0x1p-120)))) ? not_a_number() : value;
    };
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::constants; ++j) {
      constant[j] = narrowed(held(first.constant[j]), held(last.constant[j]));
    }
    absolute = narrowed(first.is_relative() ? real(0) : infinity(),
                        last.is_relative() ? real(0) : infinity());
    floor = narrow(settings.atol / settings.rtol);
    least = narrow(0x1p-119 / settings.rtol);
  }
};

/// Terms above `wide_order`, for every part's rows together.
template <class Model>
struct NarrowSeries {
  static constexpr int order = Model::order;
  static constexpr int wide_order = Model::wide_order;

  Terms<Narrow, Model::series, order> term;
  Narrow inverse[room_for<Model::inverses>];
  Narrow unit;
  Narrow least;
  Narrow scale[Model::states];  // each state's tolerance, over rtol

  template <class Part>
  EPISWEEP_KERNEL void expand(const Part& first, const Part& last,
                              const NarrowConstants<Model>& constants) {
    unit = narrowed(first.unit, last.unit);
    take_wide_terms(first, last, constants);
#ifdef EPISWEEP_UNROLLED
    expand_from<wide_order>(constants.constant);
#else
    EPISWEEP_NEVER_UNROLL
    for (int k = wide_order; k < order; ++k) {
      expand_order(k, constants.constant);
    }
#endif
  }

  /// How far the largest of `size(i)` is above its state's scale, as a difference of `log_bits`.
  template <class Size>
  [[nodiscard]] EPISWEEP_KERNEL NarrowInt excess(Size size) const {
    NarrowInt largest[2] = {};
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      const NarrowInt over = log_bits(size(i)) - same_bits<NarrowInt>(scale[i]);
      largest[i % 2] = i < 2 ? over : larger(over, largest[i % 2]);
    }
    return Model::states > 1 ? larger(largest[0], largest[1]) : largest[0];
  }

  [[nodiscard]] EPISWEEP_KERNEL NarrowInt excess_of_term(int k) const {
    return excess([&](int i) EPISWEEP_INLINED { return term[i][k]; });
  }

  /// The same for the flows into and out of the states, counted without their signs. Float32's
  /// rounding is in proportion to these, and what it flushes to zero is counted among them.
  [[nodiscard]] EPISWEEP_KERNEL NarrowInt
  excess_of_flows(const NarrowConstants<Model>& constants) const {
    Narrow size[Model::series];
    Narrow flow[Model::states];
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      size[i] = magnitude(term[i][0]) + least;
    }
    Model::flow_sizes(constants.constant, term, least, size, flow);
    return excess([&](int i) EPISWEEP_INLINED { return flow[i]; });
  }

  /// The sum over these terms of each state, over the power of s of the first of them.
  EPISWEEP_KERNEL void sum_tails(Narrow s, Narrow* tails) const {
    for_falling_terms<Model::states, order, wide_order + 1>([&](int i, int k) EPISWEEP_INLINED {
      tails[i] = k == order ? term[i][k] : mul_add(tails[i], s, term[i][k]);
    });
  }

 private:
  /// Unrolled code converts only the terms that it goes on to read.
  template <class Part>
  EPISWEEP_KERNEL void take_wide_terms(const Part& first, const Part& last,
                                       const NarrowConstants<Model>& constants) {
    Narrow power = narrow(1);
    EPISWEEP_UNROLL
    for (int k = 0; k <= wide_order; ++k) {
      power = k > 0 && !Model::scaled ? power * unit : power;
      const int known = k < wide_order ? Model::series : Model::states;
      EPISWEEP_UNROLL
      for (int j = 0; j < known; ++j) {
        term[j][k] = narrowed(first.term[j][k], last.term[j][k]) * power;
      }
    }
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::inverses; ++j) {
      inverse[j] = narrowed(first.inverse[j], last.inverse[j]);
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      const Narrow size = magnitude(term[i][0]);
      scale[i] = smaller(mul_add(size, narrow(32), constants.absolute), size + constants.floor);
    }
    least = constants.least * larger(power, roughly_inverse(unit));
    least = smaller(power, unit) > narrow(0x1p-100) ? least : narrow(infinite);
  }

  EPISWEEP_KERNEL void expand_order(int k, const Narrow* constant) {
    const Narrow factor = unit * narrow(1.0F / static_cast<float>(k + 1));
    Model::transform(k, constant, narrow(0), unit, factor, term, inverse);
  }

  template <int K>
  EPISWEEP_KERNEL void expand_from(const Narrow* constant) {
    if constexpr (K < order) {
      expand_order(K, constant);
      expand_from<K + 1>(constant);
    }
  }

  static constexpr float infinite = 0x1p127F;
};

/// One part's view of a step. It hides the members of `Expansion` that read high terms. Where the
/// model is not `scaled` the wide terms have no unit, and are given one as they are read.
template <class Model>
struct MixedExpansion : Expansion<Model> {
  static constexpr int order = Model::order;
  static constexpr int wide_order = Model::wide_order;
  static constexpr bool scaled = true;

  const NarrowSeries<Model>* high;
  int part;

  EPISWEEP_KERNEL void expand_wide(const Position<Model>& from, const Settings& settings,
                                   Real narrow_unit) {
    this->unit = Model::scaled ? narrow_unit : real(1);
    this->template expand<wide_order>(from, settings);
    this->unit = narrow_unit;
  }

  [[nodiscard]] EPISWEEP_KERNEL Real term_of(int series, int k) const {
    if (k >= wide_order + (series < Model::states ? 1 : 0)) {
      return widened(high->term[series][k], part);
    }
    return Model::scaled || k == 0 ? this->term[series][k] : this->term[series][k] * unit_to(k);
  }

  /// x(s) for each state.
  EPISWEEP_KERNEL void sum_at(Real s, const Narrow* tails, Real* states) const {
    const Real time = Model::scaled ? s : s * this->unit;
    const Real join = Model::scaled ? s : s * unit_to(-wide_order);
    for_falling_terms<Model::states, wide_order, 0>([&](int i, int k) EPISWEEP_INLINED {
      states[i] = k == wide_order ? mul_add(widened(tails[i], part), join, this->term[i][k])
                                  : mul_add(states[i], time, this->term[i][k]);
    });
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* states) const {
    Narrow tails[Model::states];
    high->sum_tails(narrowed(s, s), tails);
    sum_at(s, tails, states);
  }

  [[nodiscard]] EPISWEEP_KERNEL Polynomial<order> polynomial_of(int i) const {
    return series_as_polynomial<Model>(*this, i);
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& /*settings*/,
                               Polynomial<order>* curves) const {
    watched_polynomials(*this, from, curves);
  }

 private:
  [[nodiscard]] EPISWEEP_KERNEL Real unit_to(int power) const {
    return same_bits<Real>((same_bits<Int>(this->unit) - bits_of_one) * power + bits_of_one);
  }
};

}  // namespace episweep::kernel
