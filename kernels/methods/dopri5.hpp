// Dormand and Prince's Runge-Kutta pair of orders 5 and 4, with Shampine's quartic inside the step.
#pragma once

#include "kernels/methods/embedded.hpp"

namespace episweep::kernel {

template <class Model, bool Adaptive>
struct Dopri5 : Embedded<Model, Adaptive, 5> {
  using Base = Embedded<Model, Adaptive, 5>;
  using Base::states;

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings,
                               typename Base::Memory& memory) {
    const Real h = this->place(from, settings, memory);
    Real k[7][room_for<states>];
    Real trial[room_for<states>];
    const auto stage = [&](int number, Scalar share, const auto& weights) {
      Base::combine(from.state, h, weights, k, trial);
      Model::rates(from.constant, mul_add(real(share), h, from.clock) + real(settings.start), trial,
                   k[number]);
    };
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      k[0][i] = memory.rate[i];
    }
    stage(1, Scalar{1} / 5, Weights<1>{1.0 / 5});
    stage(2, Scalar{3} / 10, Weights<2>{3.0 / 40, 9.0 / 40});
    stage(3, Scalar{4} / 5, Weights<3>{44.0 / 45, -56.0 / 15, 32.0 / 9});
    stage(4, Scalar{8} / 9,
          Weights<4>{19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729});
    stage(5, 1,
          Weights<5>{9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656});
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      const Real slope = Base::weighted(
          {35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}, k, i);
      this->change(from, i, slope, h);
      this->dense[0][i] = from.state[i];
      this->dense[1][i] = slope * h;
    }
    Model::rates(from.constant, this->end + real(settings.start), this->next, k[6]);
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      trial[i] = h * Base::weighted({71.0 / 57600, 0.0, -71.0 / 16695, 71.0 / 1920,
                                     -17253.0 / 339200, 22.0 / 525, -1.0 / 40},
                                    k, i);
      if constexpr (Base::looks_inside) {
        this->dense[2][i] = mul_add(h, k[0][i], -this->dense[1][i]);
        this->dense[3][i] = mul_add(-h, k[6][i], this->dense[1][i]) - this->dense[2][i];
        this->dense[4][i] =
            h * Base::weighted({-12715105075.0 / 11282082432, 0.0, 87487479700.0 / 32700410799,
                                -10690763975.0 / 1880347072, 701980252875.0 / 199316789632,
                                -1453857185.0 / 822651844, 69997945.0 / 29380423},
                               k, i);
      }
    }
    this->set_tolerances(from, settings);
    this->conclude(from, settings, memory, this->excess_of(trial), k[6]);
  }
};

}  // namespace episweep::kernel
