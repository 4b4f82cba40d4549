// Hairer and Wanner's RODAS: a Rosenbrock method of order 4 with an estimate of order 3, both
// L-stable, and a cubic inside the step. Each stage solves
//   (1/(gamma h) - J) k_i = f(t + c_i h, x + sum a_ij k_j) + sum c_ij k_j/h + d_i h df/dt.
#pragma once

#include "kernels/linear.hpp"
#include "kernels/methods/embedded.hpp"

namespace episweep::kernel {

/// A root has no slope at zero. The estimate of the error guards a step that does without.
EPISWEEP_KERNEL Real or_zero(Real slope) { return is_finite(slope) ? slope : real(0); }

template <class Model, bool Adaptive>
struct Rosenbrock : Embedded<Model, Adaptive, 4> {
  using Base = Embedded<Model, Adaptive, 4>;
  using Base::states;
  using Order = StateOrder<Model>;

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings,
                               typename Base::Memory& memory) {
    const Real h = this->place(from, settings, memory);
    const Real per_h = real(1) / h;
    Matrices<square_packs<Order>> room;
    const Matrix matrix = room.first();
    Real by_time[room_for<states>] = {};
    prepare(from, settings, per_h, matrix, by_time);
    Real k[6][room_for<states>];
    Real trial[room_for<states>];
    const auto solve = [&](int number, double drift) {
      EPISWEEP_UNROLL
      for (int i = 0; i < states; ++i) {
        k[number][i] = Model::uses_time && drift != 0
                           ? mul_add(real(drift) * h, by_time[i], k[number][i])
                           : k[number][i];
      }
      substitute<Order>(matrix, k[number]);
    };
    const auto stage = [&](int number, double share, double drift, const auto& a, const auto& c) {
      Base::combine(from.state, real(1), a, k, trial);
      Model::rates(from.constant, mul_add(real(share), h, from.clock) + real(settings.start), trial,
                   k[number]);
      Base::combine(k[number], per_h, c, k, k[number]);
      solve(number, drift);
    };
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      k[0][i] = memory.rate[i];
    }
    constexpr Weights<6> last{
        1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1, 1};
    solve(0, 0.25);
    stage(1, 0.386, -0.1043, Weights<1>{1.544}, Weights<1>{-5.6688});
    stage(2, 0.21, 0.1035, Weights<2>{0.9466785280815826, 0.2557011698983284},
          Weights<2>{-2.430093356833875, -0.2063599157091915});
    stage(3, 0.63, -0.0362, Weights<3>{3.314825187068521, 2.896124015972201, 0.9986419139977817},
          Weights<3>{-0.1073529058151375, -9.594562251023355, -20.47028614809616});
    stage(4, 1, 0, Weights<4>{last[0], last[1], last[2], last[3]},
          Weights<4>{7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160});
    stage(5, 1, 0, Weights<5>{last[0], last[1], last[2], last[3], 1},
          Weights<5>{8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
                     -6.058818238834054});
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      this->dense[0][i] = from.state[i];
      this->dense[1][i] = Base::weighted(last, k, i);
      this->change(from, i, this->dense[1][i], real(1));
      if constexpr (Base::looks_inside) {
        this->dense[2][i] =
            Base::weighted({10.12623508344586, -7.487995877610167, -34.80091861555747,
                            -7.992771707568823, 1.025137723295662},
                           k, i);
        this->dense[3][i] =
            Base::weighted({-0.6762803392801253, 6.087714651680015, 16.43084320892478,
                            24.76722511418386, -6.594389125716872},
                           k, i);
        this->dense[4][i] = real(0);
      }
    }
    this->set_tolerances(from, settings);
    Int excess = this->excess_of(k[5]);
    if constexpr (Adaptive) {
      // A long step damps even a mode that grows, and in a state below its tolerance the error does
      // not show that. A pivot does.
      const Mask damps = (from.was_lost != 0) & !pivots_are_positive<Order>(matrix);
      excess = damps ? larger(whole(ScalarInt{4} << mantissa_bits), excess) : excess;
    }
    if constexpr (Base::looks_inside && Adaptive) {
      const Mask matters = Base::reports_inside ? everywhere() : Model::may_dip(from.constant);
      if (any(matters)) {
        error_inside(from, settings, per_h, matrix, trial);
        excess = matters ? larger(this->excess_of(trial), excess) : excess;
      }
    }
    Model::rates(from.constant, this->end + real(settings.start), this->next, trial);
    this->conclude(from, settings, memory, excess, trial);
  }

 private:
  /// Factorises 1/(gamma h) - J, with gamma = 1/4. There is no pivoting: a step too long to do
  /// without it shows a large error, and a shorter one makes the diagonal dominate.
  static EPISWEEP_KERNEL void prepare(const Position<Model>& from, const Settings& settings,
                                      Real per_h, Matrix matrix, Real* by_time) {
    fill<square_packs<Order>>(matrix, [&]() EPISWEEP_INLINED {
      Model::slopes(from.constant, from.clock + real(settings.start), from.state, matrix, by_time);
    });
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      by_time[i] = or_zero(by_time[i]);
    }
    change_diagonal<Order>(matrix, [&](int /*pack*/, Real entry)
                                       EPISWEEP_INLINED { return mul_add(per_h, real(4), entry); });
    factorise<Order>(matrix);
  }

  /// A very stiff state is right at the end of any step, however long, but not inside it. The
  /// residual in the middle, through the step's own matrix, is about the error there.
  EPISWEEP_KERNEL void error_inside(const Position<Model>& from, const Settings& settings,
                                    Real per_h, Matrix matrix, Real* error) const {
    Real middle[room_for<states>];
    this->states_at(real(0.5), middle);
    Model::rates(from.constant, mul_add(real(0.5), this->unit, from.clock) + real(settings.start),
                 middle, error);
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      error[i] =
          mul_add(mul_add(this->dense[3][i], real(0.25), this->dense[1][i]), -per_h, error[i]);
    }
    substitute<Order>(matrix, error);
  }
};

}  // namespace episweep::kernel
