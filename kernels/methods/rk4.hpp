// The classical Runge-Kutta method, with Hermite's cubic between the steps' ends.
#pragma once

#include "kernels/methods/step.hpp"

namespace episweep::kernel {

template <class Model>
struct Rk4 : Step<Model> {
  static constexpr bool adaptive = false;
  static constexpr int degree = 3;
  static constexpr int states = Model::states;

  /// The rates at a step's end close its cubic and open the next step.
  struct Memory {
    Real rate[room_for<states>];
  };

  Real first[room_for<states>];
  Real first_rate[room_for<states>];
  Real last_rate[room_for<states>];

  static EPISWEEP_KERNEL void begin(const Position<Model>& from, const Settings& settings,
                                    Memory& memory) {
    Model::rates(from.constant, real(settings.start), from.state, memory.rate);
  }

  static EPISWEEP_KERNEL void resume(const Position<Model>& from, const Settings& settings,
                                     Memory& memory, Mask where) {
    take_rates(from, settings, memory.rate, where);
  }

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings, Memory& memory) {
    take(from, settings, memory, this->place_fixed(from, settings));
    this->accept_fixed(from);
  }

  /// The arithmetic of a step whose end is set.
  EPISWEEP_KERNEL void take(const Position<Model>& from, const Settings& settings, Memory& memory,
                            Real h) {
    const Real half = real(0.5) * h;
    const Real middle = from.clock + half + real(settings.start);
    const Real end = this->end + real(settings.start);
    this->unit = h;
    this->length = real(1);

    Real second[room_for<states>];
    Real third[room_for<states>];
    Real fourth[room_for<states>];
    stage(from, middle, half, memory.rate, second);
    stage(from, middle, half, second, third);
    stage(from, end, h, third, fourth);
    const Real sixth = h * real(1.0 / 6);
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      first[i] = from.state[i];
      first_rate[i] = memory.rate[i];
      const Real early = mul_add(third[i], real(2), mul_add(second[i], real(2), memory.rate[i]));
      this->change(from, i, early + fourth[i], sixth);
    }
    Model::rates(from.constant, end, this->next, last_rate);
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      memory.rate[i] = last_rate[i];
    }
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* values) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      const Real rise = this->next[i] - first[i];
      const Real start = first_rate[i] * this->unit;
      const Real cubic = mul_add(last_rate[i], this->unit, start) - real(2) * rise;
      values[i] = value_at(Polynomial<3>{{first[i], start, rise - start - cubic, cubic}}, s);
    }
  }

  /// The cubic through the values at s = 0, 1/3, 2/3 and 1, by forward differences.
  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& settings,
                               Polynomial<degree>* curves) const {
    Real value[4][room_for<Model::watches>];
    EPISWEEP_UNROLL
    for (int node = 0; node < 4; ++node) {
      const Real s = real(static_cast<Scalar>(node) / 3);
      Real inside[room_for<states>];
      states_at(s, inside);
      const Real t = mul_add(s, this->unit, from.clock) + real(settings.start);
      Model::watched_values(from.constant, t, node == 3 ? this->next : inside, value[node]);
    }
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      const Real d1 = value[1][j] - value[0][j];
      const Real d2 = (value[2][j] - value[1][j]) - d1;
      const Real d3 = (value[3][j] - value[2][j]) - (value[2][j] - value[1][j]) - d2;
      curves[j] = {
          {value[0][j], real(3) * d1 - real(1.5) * d2 + d3, real(4.5) * (d2 - d3), real(4.5) * d3}};
    }
  }

 private:
  static EPISWEEP_KERNEL void stage(const Position<Model>& from, Real t, Real by, const Real* along,
                                    Real* rate) {
    Real trial[room_for<states>];
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      trial[i] = mul_add(along[i], by, from.state[i]);
    }
    Model::rates(from.constant, t, trial, rate);
  }
};

}  // namespace episweep::kernel
