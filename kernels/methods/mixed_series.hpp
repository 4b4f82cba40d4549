// The series of a lean step in mixed precision: low terms in float64, and the rest in float32.
//
// Term k of a step is about 0.2^k of its state, so from the fifth on float32's rounding is under
// the tolerance, and those terms are most of the work. They are in a unit of time that is no
// shorter than the step, so what float32 flushes to zero is not magnified when they are summed.
#pragma once

#include "kernels/methods/expansion.hpp"
#include "kernels/methods/step_length.hpp"

namespace episweep::kernel {

template <class Model>
class LeanSeries {
 public:
  static constexpr int order = Model::order;
  static constexpr int wide_order = Model::wide_order;

  /// The step of one part's rows.
  class Part;

  /// Whether a row's numbers are within the range of these series. A state near the end of
  /// float32's range is seldom soon back from there.
  static EPISWEEP_KERNEL Mask can_hold(const Position<Model>& at) {
    const auto least_of = [](const Real* values, int count) EPISWEEP_INLINED {
      Real least = infinity();
      EPISWEEP_UNROLL
      for (int j = 0; j < count; ++j) {
        least = smaller(same_bits<Real>(log_bits(values[j]) - 1), least);  // zero becomes NaN
      }
      return least;
    };
    return throughout((least_of(at.constant, Model::constants) > real(0x1p-120)) &
                      ((least_of(at.state, Model::states) > real(0x1p-80)) | !at.is_relative()));
  }

  template <class Rows>
  EPISWEEP_KERNEL void expand(const Rows* rows, const Narrow* constants,
                              const Tolerance<Narrow>& rule, Narrow allowed,
                              const Settings& settings) {
    if constexpr (team > 1 && parts > 1 && Model::stages > 1) {
      expand_wide_together(rows, settings);
    } else {
      EPISWEEP_UNROLL
      for (int p = 0; p < parts; ++p) {
        expand_wide(rows[p].at, rows[p].memory, settings, wide_[p]);
      }
    }
    unit_ = joined([&](int p) EPISWEEP_INLINED { return unit_of(rows[p].memory); });
    weigh(constants, rule, reach(allowed));
    expand_narrow(constants);
  }

  /// Of the series that are not `stored`, only the low terms can be had. Of a large model's, none.
  [[nodiscard]] EPISWEEP_KERNEL Narrow term_of(int series, int k) const {
    const bool is_state = series < Model::states;
    return is_looped || Model::is_stored(series) || (is_state && k > wide_order)
               ? term_[series][k]
               : narrow_term(series, k);
  }

  [[nodiscard]] EPISWEEP_KERNEL const auto& wide_terms(int part) const { return wide_[part].term; }
  [[nodiscard]] EPISWEEP_KERNEL Narrow unit() const { return unit_; }

  /// The longest step that the series may be summed over.
  [[nodiscard]] EPISWEEP_KERNEL Narrow reach(Narrow allowed) const {
    return smaller(allowed, unit_);
  }

  [[nodiscard]] EPISWEEP_KERNEL Narrow tolerance_of(int i, const Tolerance<Narrow>& rule) const {
    return i < Model::states ? tolerance_[i] : tolerance_at_start(i, rule);
  }

  /// Whether rounding and the range of the numbers leave a step of this length within tolerance.
  [[nodiscard]] EPISWEEP_KERNEL NarrowMask is_precise(Narrow length) const {
    return in_range_ & (strain_ + log_bits(length * unit_) <= NumberOf<Narrow>::one + most_strain);
  }

  /// Does the share of the sums that all the parts have in common.
  EPISWEEP_KERNEL void sum_high_terms(Narrow length) {
    if constexpr (is_looped) {
      sum_tails(length, tails_);
    } else {
      Narrow tails[Model::states];
      sum_tails(length, tails);
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::states; ++i) {
        tails_[i] = tails[i];
      }
    }
    join_ = length * unit_to(unit_, -wide_order);
  }

  template <class Rows>
  EPISWEEP_KERNEL Part step_of(int part, const Rows& rows, Real wanted,
                               const Settings& settings) const {
    return Part(*this, part, rows, wanted, settings);
  }

 private:
  /// A step's flows may come to 2^10 times `Tolerance::of`, which is 32 times a state that is not
  /// small.
  static constexpr int most_strain = 10 * NumberOf<Narrow>::doubling;

  using NarrowTerms = Terms<Narrow, Model::series, order>;

  struct WideTerms {
    Terms<Real, Model::series, wide_order> term;
    Real inverse[room_for<Model::inverses>];
  };

  /// Unrolled code on a CPU stores only the series that are `recalled`. The compiler keeps the
  /// others where it likes, and converts only those of their terms that it goes on to read.
  struct NarrowTable {
    NarrowTerms& stored;
    NarrowTerms& others;

    EPISWEEP_KERNEL Series<Narrow> operator[](int j) const {
      return stores_all || Model::is_stored(j) ? stored[j] : others[j];
    }
  };

  static constexpr bool stores_all = !is_unrolled || lanes == 1;

  /// From two to four times the step before.
  static EPISWEEP_KERNEL Real unit_of(const SeriesMemory<Model>& memory) {
    return same_bits<Real>(same_bits<Int>(memory.unit) + 2 * NumberOf<Real>::doubling);
  }

  /// Where the model is not `scaled` the wide terms have no unit, and get one here.
  template <class V>
  static EPISWEEP_KERNEL V unit_to(V unit, int power) {
    const V base = power < 0 ? reciprocal_of_power_of_two(unit) : unit;
    V product = filled<V>(1);
    EPISWEEP_UNROLL_TERMS
    for (int k = 0; k < (Model::scaled ? 0 : larger(power, -power)); ++k) {
      product = product * base;
    }
    return product;
  }

  static EPISWEEP_APART void expand_wide(const Position<Model>& at,
                                         const SeriesMemory<Model>& memory,
                                         const Settings& settings, WideTerms& __restrict__ wide) {
    const Real unit = Model::scaled ? unit_of(memory) : real(1);
    expand_series<Model, wide_order>(at, settings, unit, wide.term, wide.inverse);
  }

  template <class Rows>
  EPISWEEP_KERNEL void expand_wide_together(const Rows* rows, const Settings& settings) {
    EPISWEEP_NEVER_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      wide_[0].term[i][0] = rows[0].at.state[i];
      wide_[parts - 1].term[i][0] = rows[parts - 1].at.state[i];
    }
    for_rising<0, wide_order>([&](int k) EPISWEEP_INLINED { take_stages<0>(k, rows, settings); });
  }

  template <int Number, class Rows>
  EPISWEEP_KERNEL void take_stages(int k, const Rows* rows, const Settings& settings) {
    constexpr bool is_shared = Model::is_product(Number);
    EPISWEEP_NEVER_UNROLL
    for (int p = 0; p < (is_shared ? 1 : parts); ++p) {
      const Real unit = Model::scaled ? unit_of(rows[p].memory) : real(1);
      Model::transform(k, rows[p].at.constant, rows[p].at.clock + real(settings.start), unit,
                       unit * real(one_over(k + 1)), wide_[p].term, wide_[p].inverse,
                       Stage<Number, is_shared ? sizeof(WideTerms) / sizeof(Real) : 0>{});
    }
    if constexpr (Number + 1 < Model::stages) {
      take_stages<Number + 1>(k, rows, settings);
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Narrow narrow_term(int series, int k) const {
    return narrowed(wide_[0].term[series][k], wide_[parts - 1].term[series][k]) * unit_to(unit_, k);
  }

  EPISWEEP_KERNEL void expand_narrow(const Narrow* constants) {
    const Narrow unit = unit_;
    NarrowTerms others;
    const NarrowTable x{term_, others};
    Narrow inverse[room_for<Model::inverses>];
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::inverses; ++j) {
      inverse[j] = narrowed(wide_[0].inverse[j], wide_[parts - 1].inverse[j]);
    }
    if constexpr (is_looped) {
      EPISWEEP_UNROLL_TERMS
      for (int k = 0; k < wide_order; ++k) {
        Model::for_each_stored([&](int j) EPISWEEP_INLINED { x[j][k] = narrow_term(j, k); });
      }
    }
    EPISWEEP_UNROLL_TERMS
    for (int k = is_looped ? wide_order : 0; k <= wide_order; ++k) {
      const int known = k < wide_order ? Model::series : Model::states;
      EPISWEEP_UNROLL
      for (int j = 0; j < known; ++j) {
        x[j][k] = narrow_term(j, k);
      }
    }
    const auto store_states = [&](int k) EPISWEEP_INLINED {
      EPISWEEP_UNROLL
      for (int i = 0; i < (stores_all ? 0 : Model::states); ++i) {
        term_[i][k] = x[i][k];
      }
    };
    for_rising<wide_order, order>([&](int k) EPISWEEP_INLINED {
      const Narrow factor = unit * narrow(one_over(k + 1));
      Model::transform(k, constants, narrow(0), unit, factor, x, inverse, Stage{});
      store_states(k + 1);
    });
  }

  /// A series that rests at zero has no error. The lean step declines if such a state moves.
  [[nodiscard]] EPISWEEP_KERNEL Narrow tolerance_at_start(int i,
                                                          const Tolerance<Narrow>& rule) const {
    const Narrow usual = rule.of(narrow_term(i, 0));
    if (i < Model::states && !Model::may_be_zero(i)) {
      return usual;
    }
    const NarrowMask rests = joined_mask([&](int p) EPISWEEP_INLINED {
      const Mask still = i < Model::states ? everywhere() : is_zero(wide_[p].term[i][1]);
      return is_zero(wide_[p].term[i][0]) & still;
    });
    return rests ? infinity<Narrow>() : usual;
  }

  /// Float32 rounds in proportion to the flows through a state, counted without their signs. What
  /// it flushes to zero is counted among them, as `least`. A wide term that is flushed before it
  /// gets its unit counts for more.
  EPISWEEP_KERNEL void weigh(const Narrow* constants, const Tolerance<Narrow>& rule, Narrow reach) {
    const Narrow least =
        same_bits<Narrow>(log_bits(narrow(0x1p-114)) - rule.unit) *
        larger(unit_to(larger(reach, narrow(1)), wide_order), roughly_inverse(unit_));
    Narrow size[Model::series];
    Narrow flow[Model::states];
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      size[i] = magnitude(narrow_term(i, 0)) + least;
      tolerance_[i] = tolerance_at_start(i, rule);
    }
    Model::flow_sizes(
        constants, [&](int i, int k) EPISWEEP_INLINED { return narrow_term(i, k); }, least, size,
        flow);
    strain_ = largest_excess<Model::states, Narrow>(
        [&](int i) EPISWEEP_INLINED { return excess_of(flow[i], tolerance_of(i, rule)); });
    // The powers of the unit must themselves be in range.
    constexpr int most_doublings = Model::scaled ? 100 : 100 / wide_order;
    const Head doublings = log_bits(unit_) - NumberOf<Narrow>::one;
    in_range_ = larger(doublings, -doublings) < most_doublings * NumberOf<Narrow>::doubling;
    Model::for_each_followed_series([&](int i) EPISWEEP_INLINED {
      in_range_ = in_range_ & (excess_of(size[i], tolerance_of(i, rule)) <= most_strain);
    });
    in_range_ = Model::followed > 0 ? throughout(in_range_) : in_range_;
  }

  /// The sum over the high terms of each state, over the power of s of the first of them.
  EPISWEEP_KERNEL void sum_tails(Narrow s, Narrow* tails) const {
    for_falling_terms<Model::states, order, wide_order + 1>([&](int i, int k) EPISWEEP_INLINED {
      tails[i] = k == order ? term_[i][k] : mul_add(tails[i], s, term_[i][k]);
    });
  }

  WideTerms wide_[parts];
  NarrowTerms term_;
  Narrow tolerance_[Model::states];
  Narrow tails_[Model::states];
  Narrow join_;  // what takes the tails to the unit of the last wide term
  Narrow unit_;
  Head strain_;
  NarrowMask in_range_;
};

/// The step of one part's rows.
template <class Model>
class LeanSeries<Model>::Part : public Step<Model> {
 public:
  static constexpr bool adaptive = true;
  static constexpr int degree = order;

  template <class Rows>
  EPISWEEP_KERNEL Part(const LeanSeries& series, int part, const Rows& rows, Real wanted,
                       const Settings& settings)
      : series_(series), wide_(series.wide_[part]), start_(rows.at.state), part_(part) {
    this->unit = unit_of(rows.memory);
    this->template place<true>(rows.at, settings, wanted);
    const Real time = Model::scaled ? this->length : this->end - rows.at.clock;
    sum_at(time, widened_from(&series.join_, part), series.tails_, this->next);
  }

  [[nodiscard]] EPISWEEP_KERNEL Real start_of(int i) const { return start_[i]; }

  /// Whether the states from `First` up to `End` that were taken to rest at zero have done so.
  template <int First, int End>
  [[nodiscard]] EPISWEEP_KERNEL Mask keeps_its_zeros() const {
    Mask kept = everywhere();
    EPISWEEP_UNROLL
    for (int i = First; i < End; ++i) {
      if (Model::may_be_zero(i)) {
        kept = kept & ((!is_zero(start_of(i))) | is_zero(this->next[i]));
      }
    }
    return throughout(kept);
  }

  [[nodiscard]] EPISWEEP_KERNEL Real term_of(int series, int k) const {
    if (k >= wide_order + (series < Model::states ? 1 : 0)) {
      return widened_from(&series_.term_[series][k], part_);
    }
    return wide_.term[series][k] * unit_to(this->unit, k);
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* states) const {
    Narrow tails[Model::states];
    series_.sum_tails(narrowed(s, s), tails);
    sum_at(Model::scaled ? s : s * this->unit, s * unit_to(this->unit, -wide_order), tails, states);
  }

  [[nodiscard]] EPISWEEP_KERNEL Polynomial<order> polynomial_of(int i) const {
    return series_as_polynomial<Model>(*this, i);
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& /*settings*/,
                               Polynomial<order>* curves) const {
    watched_polynomials(*this, from, curves);
  }

  EPISWEEP_KERNEL void turn_into_residuals(Real* rates) const {
    const Narrow s = narrowed(this->length, this->length);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      Narrow tail = narrow(order) * series_.term_[i][order];
      EPISWEEP_UNROLL_TERMS
      for (int k = order - 1; k > wide_order; --k) {
        tail = mul_add(tail, s, narrow(k) * series_.term_[i][k]);
      }
      Real slope = widened(tail, part_);
      EPISWEEP_UNROLL_TERMS
      for (int k = wide_order; k > 0; --k) {
        slope = mul_add(slope, this->length, real(k) * term_of(i, k));
      }
      rates[i] = mul_add(-rates[i], this->unit, slope);
    }
  }

 private:
  /// x(s) for each state.
  EPISWEEP_KERNEL void sum_at(Real time, Real join, const Narrow* tails, Real* states) const {
    for_falling_terms<Model::states, wide_order, 0>([&](int i, int k) EPISWEEP_INLINED {
      states[i] = k == wide_order ? mul_add(widened_from(&tails[i], part_), join, wide_.term[i][k])
                                  : mul_add(states[i], time, k > 0 ? wide_.term[i][k] : start_[i]);
    });
  }

  const LeanSeries& series_;
  const WideTerms& wide_;
  const Real* start_;
  int part_;
};

}  // namespace episweep::kernel
