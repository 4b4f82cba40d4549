// The nonstandard finite difference scheme, with straight lines between the steps' ends.
#pragma once

#include "kernels/methods/step.hpp"

namespace episweep::kernel {

template <class Model>
struct Nsfd : Step<Model> {
  static constexpr bool adaptive = false;
  static constexpr int degree = 1;
  static constexpr int states = Model::states;

  /// The denominator function (exp(q*h) - 1)/q, for the regular step and for the last.
  struct Memory {
    Real phi;
    Real last_phi;
  };

  Real first[room_for<states>];

  static EPISWEEP_KERNEL void begin(const Position<Model>& from, const Settings& settings,
                                    Memory& memory) {
    memory.phi = phi_of(from, real(settings.step));
    memory.last_phi = phi_of(from, real(settings.last_step));
  }

  static EPISWEEP_KERNEL void resume(const Position<Model>& /*from*/, const Settings& /*settings*/,
                                     Memory& /*memory*/, Mask /*where*/) {}

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings, Memory& memory) {
    this->unit = this->place_fixed(from, settings);
    this->length = real(1);
    const Mask regular = this->unit == real(settings.step);
    Real phi = regular ? memory.phi : memory.last_phi;
    if (Model::has_stops && any(!regular)) {
      phi = regular ? phi : phi_of(from, this->unit);
    }
    const Real t = from.clock + real(settings.start);
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      first[i] = from.state[i];
      this->next[i] = from.state[i];
    }
    Model::nsfd_sweep(from.constant, t, this->next,
                      [&](int i, Real gain, Real loss) { update(from, i, phi, gain, loss); });

    // The integrals that outputs ask for are no part of the scheme: they take the trapezoid rule.
    if constexpr (Model::own_states < states) {
      Real before[states];
      Real after[states];
      Model::rates(from.constant, t, first, before);
      Model::rates(from.constant, this->end + real(settings.start), this->next, after);
      EPISWEEP_UNROLL
      for (int i = Model::own_states; i < states; ++i) {
        this->change(from, i, before[i] + after[i], real(0.5) * this->unit);
      }
    }
    this->accept_fixed(from);
  }

  EPISWEEP_KERNEL void states_at(Real s, Real* values) const {
    const Real share = smaller(s, real(1));
    EPISWEEP_UNROLL
    for (int i = 0; i < states; ++i) {
      values[i] = mul_add(this->next[i], share, first[i] * (real(1) - share));
    }
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& from, const Settings& settings,
                               Polynomial<degree>* curves) const {
    Real before[room_for<Model::watches>];
    Real after[room_for<Model::watches>];
    Model::watched_values(from.constant, from.clock + real(settings.start), first, before);
    Model::watched_values(from.constant, this->end + real(settings.start), this->next, after);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      curves[j] = {{before[j], after[j] - before[j]}};
    }
  }

 private:
  static EPISWEEP_KERNEL Real phi_of(const Position<Model>& from, Real h) {
    const Real q = Model::nsfd_rate(from.constant);
    return q == real(0) ? h : expm1(q * h) / q;
  }

  /// x' = G - L*x:  x_new = (x + phi*G)/(1 + phi*L)
  EPISWEEP_KERNEL void update(const Position<Model>& from, int i, Real phi, Real gain, Real loss) {
    const Real x = from.state[i];
    const Real denominator = mul_add(phi, loss, real(1));
    const Real direct = mul_add(phi, gain, x) / denominator;
    if constexpr (carries_rounding) {
      // Written as a change it keeps small amounts, but could cancel to below zero on large ones.
      this->change(from, i, mul_add(-loss, x, gain), phi / denominator);
      const Mask slight = direct > real(0.5) * x;
      this->next[i] = slight ? this->next[i] : direct;
      this->carry[i] = slight ? this->carry[i] : real(0);
    } else {
      this->next[i] = direct;
    }
  }
};

}  // namespace episweep::kernel
