// The time between two jumps of a random row, as a step.
//
// Counts stand still in it. So most of what is integrated or watched does too, and the rest depends
// on t itself. That `drifts`: it is followed by quartics through five points, over steps so short
// that the fourth difference is negligible.
#pragma once

#include "kernels/chance/counts.hpp"

namespace episweep::kernel {

template <class Model>
struct Pause : Step<Model> {
  static constexpr bool adaptive = false;
  static constexpr int degree = Model::drifts ? 4 : 0;

  struct Memory {
    Real reach;  // the longest step that follows the drift
  };

  static EPISWEEP_KERNEL void begin(const Settings& settings, Memory& memory) {
    memory.reach = real(smaller(settings.max_step, settings.span));
  }

  template <class Any>
  static EPISWEEP_KERNEL void resume(const Position<Model>& /*from*/, const Settings& /*settings*/,
                                     Any& /*memory*/, Mask /*where*/) {}

  /// Goes as far towards `end` as it can.
  EPISWEEP_KERNEL void last_until(Position<Model>& from, const Settings& settings, Memory& memory,
                                  Real end) {
    this->accepted = from.running();
    this->end = end;
    if constexpr (Model::drifts) {
      follow_drift(from, settings, memory);
    } else {
      this->unit = real(1);
      this->length = end - from.clock;
      Real rates[Model::states];
      if constexpr (Model::accrues) {
        Model::rates(from.constant, real(settings.start), from.state, rates);
      }
      EPISWEEP_UNROLL
      for (int i = 0; i < integrals; ++i) {
        integral_[i].term[1] = Model::accrues ? rates[Model::own_states + i] : real(0);
      }
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      this->next[i] = from.state[i];
    }
    Real total = real(0);
    EPISWEEP_UNROLL
    for (int i = 0; i < integrals; ++i) {
      integral_[i].term[0] = from.state[Model::own_states + i];
      this->next[Model::own_states + i] =
          Model::accrues ? value_at(integral_[i], this->length) : integral_[i].term[0];
      total = total + this->next[Model::own_states + i];
    }
    if constexpr (Model::accrues) {
      from.end(!is_finite(total), not_finite);
    }
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* values) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::own_states; ++i) {
      values[i] = this->next[i];
    }
    EPISWEEP_UNROLL
    for (int i = 0; i < integrals; ++i) {
      values[Model::own_states + i] = value_at(integral_[i], s);
    }
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& settings,
                               Polynomial<degree>* curves) const {
    Real values[Model::watches];
    if constexpr (!Model::drifts) {
      Model::watched_values(from.constant, real(settings.start), from.state, values);
    }
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      curves[j] = Model::drifts ? watched_[j] : Polynomial<degree>{{values[j]}};
    }
  }

 private:
  static constexpr int integrals = Model::states - Model::own_states;

  /// The quartic through values at s = 0, 1/4, ..., 1. `is_rough` gains where it cannot be trusted.
  static EPISWEEP_KERNEL Polynomial<4> through(Real a, Real b, Real c, Real d, Real e,
                                               Mask& is_rough) {
    const Real d1 = b - a;
    const Real d2 = (c - b) - d1;
    const Real d3 = (d - c) - (c - b) - d2;
    const Real d4 = ((e - d) - (d - c)) - ((d - c) - (c - b)) - d3;
    is_rough =
        is_rough | (magnitude(d4) > real(1e-7) * (magnitude(a) + magnitude(c) + magnitude(e)));
    return {{a, real(4) * d1 - real(2) * d2 + real(4.0 / 3) * d3 - d4,
             real(8) * (d2 - d3) + real(22.0 / 3) * d4, real(32.0 / 3) * d3 - real(16) * d4,
             real(32.0 / 3) * d4}};
  }

  /// A lane whose step is smooth finds the same again, for as long as others must shorten theirs.
  EPISWEEP_KERNEL void follow_drift(const Position<Model>& from, const Settings& settings,
                                    Memory& memory) {
    const Real wanted = this->end;
    const Real shortest = real(settings.span * 0x1p-30);
    for (Mask is_rough = everywhere(); any(is_rough);) {
      this->end = smaller(wanted, from.clock + memory.reach);
      const Real size = this->end - from.clock;
      Real rates[5][Model::states];
      Real seen[5][room_for<Model::watches>];
      EPISWEEP_NEVER_UNROLL
      for (int node = 0; node < 5; ++node) {
        const Real t = from.clock + real(0.25 * node) * size + real(settings.start);
        Model::rates(from.constant, t, from.state, rates[node]);
        if constexpr (Model::watches > 0) {
          Model::watched_values(from.constant, t, from.state, seen[node]);
        }
      }
      is_rough = nowhere();
      for (int j = 0; j < Model::watches; ++j) {
        watched_[j] = through(seen[0][j], seen[1][j], seen[2][j], seen[3][j], seen[4][j], is_rough);
      }
      for (int i = Model::own_states; i < Model::states; ++i) {
        const auto rate =
            through(rates[0][i], rates[1][i], rates[2][i], rates[3][i], rates[4][i], is_rough);
        for (int k = 0; k <= 4; ++k) {
          integral_[i - Model::own_states].term[k + 1] = rate.term[k] * size * real(1.0 / (k + 1));
        }
      }
      is_rough = is_rough & this->accepted & (size > shortest);
      memory.reach = is_rough ? real(0.5) * size : memory.reach;
      this->unit = larger(size, real(1 / near_overflow));
    }
    this->length = real(1);
    memory.reach = this->end < wanted ? smaller(memory.reach * real(1.125), real(settings.max_step))
                                      : memory.reach;
  }

  Polynomial<degree + 1> integral_[room_for<integrals>];
  Polynomial<degree> watched_[room_for < Model::drifts ? Model::watches : 0 > ];
};

}  // namespace episweep::kernel
