// What Dormand-Prince and Rosenbrock share: a polynomial inside the step, and control of the step
// by an embedded estimate of its error.
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/outputs/polynomial.hpp"

namespace episweep::kernel {

template <int Count>
using Weights = const double[Count];

/// The error of a step of size h goes as h^ErrorOrder.
template <class Model, bool Adaptive, int ErrorOrder>
struct Embedded : Step<Model> {
  static constexpr bool adaptive = Adaptive;
  static constexpr int degree = 4;
  static constexpr int states = Model::states;
  static constexpr bool reports_inside = Model::watches + Model::probes + Model::trajectories > 0;
  static constexpr bool looks_inside = reports_inside || (Adaptive && Model::can_dip);

  struct Memory {
    Real size;                    // of the coming step
    Real rate[room_for<states>];  // at its start
  };

  /// x(s) = d0 + s (d1 + (1 - s) (d2 + s (d3 + (1 - s) d4)))
  Real dense[5][room_for<states>];
  Polynomial<degree> curve[room_for<Model::watches>];
  Real tolerance[room_for<states>];
  Real least_atol;

  static EPISWEEP_KERNEL void begin(const Position<Model>& from, const Settings& settings,
                                    Memory& memory) {
    memory.size = smaller(first_size(settings), real(settings.max_step));
    Model::rates(from.constant, real(settings.start), from.state, memory.rate);
  }

  static EPISWEEP_KERNEL void resume(const Position<Model>& from, const Settings& settings,
                                     Memory& memory, Mask where) {
    take_rates(from, settings, memory.rate, where);
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* values) const {
    const Real rest = real(1) - s;
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      const Real inner = mul_add(mul_add(dense[4][i], rest, dense[3][i]), s, dense[2][i]);
      values[i] = mul_add(mul_add(inner, rest, dense[1][i]), s, dense[0][i]);
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Real start_of(int i) const { return dense[0][i]; }

  [[nodiscard]] EPISWEEP_KERNEL Polynomial<degree> polynomial_of(int i) const {
    return {{dense[0][i], dense[1][i] + dense[2][i], dense[3][i] + dense[4][i] - dense[2][i],
             mul_add(dense[4][i], real(-2), -dense[3][i]), dense[4][i]}};
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& /*from*/, const Settings& /*settings*/,
                               Polynomial<degree>* curves) const {
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      curves[j] = curve[j];
    }
  }

 protected:
  /// Returns the step's size.
  EPISWEEP_KERNEL Real place(const Position<Model>& from, const Settings& settings,
                             const Memory& memory) {
    this->length = real(1);
    if constexpr (Adaptive) {
      this->end = smaller(from.clock + memory.size, from.horizon(settings));
      return this->unit = this->end - from.clock;
    } else {
      return this->unit = this->place_fixed(from, settings);
    }
  }

  /// base + by * sum of weight[j]*term[j]
  template <int Count>
  static EPISWEEP_KERNEL void combine(const Real* base, Real by, const double (&weight)[Count],
                                      const Real (*term)[room_for<states>], Real* result) {
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      result[i] = mul_add(weighted(weight, term, i), by, base[i]);
    }
  }

  template <int Count>
  static EPISWEEP_KERNEL Real weighted(const double (&weight)[Count],
                                       const Real (*term)[room_for<states>], int i) {
    Real sum = real(weight[0]) * term[0][i];
    EPISWEEP_ALWAYS_UNROLL
    for (int j = 1; j < Count; ++j) {
      sum = weight[j] == 0 ? sum : mul_add(real(weight[j]), term[j][i], sum);
    }
    return sum;
  }

  /// Sets each state's tolerance, once the step's end is known. Relative control asks for no more
  /// than the rounding of a rate's terms allows, and a state that is held at the least value, or
  /// that follows such a one, must not hold back the steps.
  EPISWEEP_KERNEL void set_tolerances(const Position<Model>& from, const Settings& settings) {
    const Real least = from.was_lost != 0 ? real(64 * least_followed) : from.atol(settings);
    least_atol = from.is_relative() ? least : real(settings.atol);
    Real noise[room_for<states>] = {};
    if (Adaptive && any(from.is_relative())) {
      Model::rate_sizes(from.constant, this->end + real(settings.start), this->next, noise);
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      const Real rounding = smaller(noise[i] * (this->unit * real(epsilon)), real(settings.atol));
      const Real atol = has_no_size(from.state[i], from, settings) ? real(settings.atol)
                                                                   : larger(rounding, least_atol);
      const Real size = larger(magnitude(from.state[i]), magnitude(this->next[i]));
      tolerance[i] = mul_add(size, real(settings.rtol), atol);
    }
  }

  /// The largest of the errors over their tolerances, as a difference of `log_bits`. NaN is large.
  [[nodiscard]] EPISWEEP_KERNEL Int excess_of(const Real* errors) const {
    Int excess = whole(-bits_of_one);
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      excess = larger(excess_over(errors[i], tolerance[i]), excess);
    }
    return excess;
  }

  /// Accepts or rejects the step, and sizes the next. `last_rate` is at the step's end.
  EPISWEEP_KERNEL void conclude(Position<Model>& from, const Settings& settings, Memory& memory,
                                Int excess, const Real* last_rate) {
    excess = larger(fit_curves(from, settings), excess);
    if constexpr (Adaptive) {
      excess = row_largest(larger(excess_near_pulses(from, settings), excess));
      const Mask finite = this->ends_finite();
      this->accepted = from.running() & finite & (excess <= whole(0)) & (this->unit > real(0));
      // 0.84 (error/tolerance)^(-1/ErrorOrder), kept from 1/8 to 4.
      constexpr ScalarInt doubling = ScalarInt{1} << mantissa_bits;
      const Int shrink = (excess >> 12) * (4096 / ErrorOrder) + doubling / 5;
      const Real factor = same_bits<Real>(
          bits_of_one - smaller(larger(shrink, whole(-2 * doubling)), whole(3 * doubling)));
      const Real wanted = this->unit * (finite ? factor : real(0.125));
      const Mask landed = this->accepted & (this->end >= from.horizon(settings));
      memory.size = smaller(landed ? larger(wanted, memory.size) : wanted, real(settings.max_step));
      const Mask stuck = (!this->accepted) & too_short(memory.size, from, settings);
      from.end(stuck & finite, step_too_small);
      from.end(stuck, not_finite);
      this->undo(from, !this->accepted);
    } else {
      this->accept_fixed(from);
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      memory.rate[i] = this->accepted ? last_rate[i] : memory.rate[i];
    }
  }

 private:
  static EPISWEEP_KERNEL Real first_size(const Settings& settings) {
    return real(settings.span) * real(0x1p-12);
  }

  static EPISWEEP_KERNEL Int excess_over(Real error, Real allowed) {
    return log_bits(error) - log_bits(allowed);
  }

  /// A value that starts a short step from zero has no size for its error to be relative to. It
  /// takes `atol`, as any does over a brief step.
  [[nodiscard]] EPISWEEP_KERNEL Mask has_no_size(Real value, const Position<Model>& from,
                                                 const Settings& settings) const {
    return this->unit <= (value == real(0) ? real(2) * first_size(settings) : brief(from.clock));
  }

  /// Counts as an error an argument that moves too far by the middle or the end of the step, since
  /// a pulse could lie between the stages. These few points see less than a series does, so they
  /// get only a part of its limit.
  [[nodiscard]] EPISWEEP_KERNEL Int excess_near_pulses(const Position<Model>& from,
                                                       const Settings& settings) const {
    Int excess = whole(-bits_of_one / ErrorOrder);
    if constexpr (Model::shapes > 0) {
      Real value[3][Model::shapes];
      EPISWEEP_NEVER_UNROLL
      for (int node = 0; node < 3; ++node) {
        const Real s = real(static_cast<Scalar>(node) / 2);
        Real inside[room_for<states>];
        EPISWEEP_UNROLL
        for (int i = 0; i < states; ++i) {
          inside[i] = mul_add(dense[1][i], s, dense[0][i]);
        }
        Model::shaping_values(from.constant,
                              mul_add(s, this->unit, from.clock) + real(settings.start), inside,
                              value[node]);
      }
      Model::for_each_shape(from.constant, [&](int j, const ArgumentLimit<Real>& limit) {
        const Real most =
            ArgumentLimit<Real>{limit.reach * real(0.25), limit.share / 2, limit.centre}.from(
                value[0][j]);
        const Real moved =
            larger(magnitude(value[1][j] - value[0][j]), magnitude(value[2][j] - value[0][j]));
        // A branch that is not taken may be undefined.
        const Mask counts = is_finite(moved) & (most > real(0)) & (this->unit > brief(from.clock));
        excess = counts ? larger(excess_over(moved, most), excess) : excess;
      });
    }
    return smaller(excess, whole(bits_of_one / ErrorOrder)) * ErrorOrder;
  }

  /// Fits each watched expression through five even points, and checks the fit at two more, which
  /// no simple period shares with them. So the steps resolve what is watched as well as the states.
  EPISWEEP_KERNEL Int fit_curves(const Position<Model>& from, const Settings& settings) {
    Int excess = whole(-bits_of_one);
    if constexpr (Model::watches > 0) {
      constexpr Scalar early = 0.1127F;
      constexpr Scalar late = 1 - early;
      Real value[7][Model::watches];
      Real sizes[Model::watches];
      Model::watched_sizes(from.constant, from.clock + real(settings.start), from.state, sizes);
      Real scales[Model::watches];
      Model::watched_scales(from.constant, from.clock + real(settings.start), from.state, scales);
      EPISWEEP_NEVER_UNROLL
      for (int node = 0; node < 7; ++node) {
        const Real s = real(node < 5 ? static_cast<Scalar>(node) / 4 : (node == 5 ? early : late));
        Real inside[room_for<states>];
        states_at(s, inside);
        Model::watched_values(from.constant,
                              mul_add(s, this->unit, from.clock) + real(settings.start), inside,
                              value[node]);
      }
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::watches; ++j) {
        Real d[5] = {value[0][j], value[1][j], value[2][j], value[3][j], value[4][j]};
        EPISWEEP_ALWAYS_UNROLL
        for (int order = 1; order < 5; ++order) {
          EPISWEEP_ALWAYS_UNROLL
          for (int k = 4; k >= order; --k) {
            d[k] = d[k] - d[k - 1];
          }
        }
        curve[j] = {{d[0], real(4) * d[1] - real(2) * d[2] + real(4.0 / 3) * d[3] - d[4],
                     real(8) * (d[2] - d[3]) + real(22.0 / 3) * d[4],
                     real(32.0 / 3) * d[3] - real(16) * d[4], real(32.0 / 3) * d[4]}};
        const Real size = larger(sizes[j], magnitude(value[4][j]));
        const Real scale = larger(scales[j], magnitude(value[4][j]));
        const Real error = larger(magnitude(value_at(curve[j], real(early)) - value[5][j]),
                                  magnitude(value_at(curve[j], real(late)) - value[6][j]));
        // The margin is for crossings at a shallow angle, whose times magnify the fit's error.
        const Real weighed = error <= size * real(16 * epsilon) ? real(0) : real(4) * error;
        const Real atol = has_no_size(sizes[j], from, settings) ? real(settings.atol) : least_atol;
        excess = larger(excess_over(weighed, mul_add(scale, real(settings.rtol), atol)), excess);
      }
    }
    return excess;
  }
};

}  // namespace episweep::kernel
