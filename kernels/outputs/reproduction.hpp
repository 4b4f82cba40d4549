// R0: the spectral radius of the next-generation matrix F V^-1 at the disease-free state.
#pragma once

#include "kernels/outputs/spectral_radius.hpp"

namespace episweep::kernel {

/// About the root of epsilon.
constexpr Scalar faint = mantissa_bits > 30 ? 0x1p-26 : 0x1p-12;

/// Follows the disease-free equations from y to their steady state, by implicit Euler steps that
/// lengthen until they are Newton's. A step that would run against the flow, as it would towards an
/// unstable root, has a pivot below zero and is shortened. Returns where a steady state was found
/// that is the only one nearby. Of a state that dies out a trace is left, so that a share such as
/// I/N has its limit.
template <class Model>
EPISWEEP_KERNEL Mask settle(const Real* constant, Real* y, Mask& has_died_out) {
  using Order = OneArray<Model::unknowns>;
  constexpr int size = Order::packs;
  constexpr Scalar newton = epsilon * epsilon;
  Real flow[size];
  Matrices<square_packs<Order>> room;
  const Matrix matrix = room.first();
  Real damping = real(1);  // 1/step, as a share of the Jacobian's norm
  Real scale = real(0);
  Mask settled = nowhere();
  Real start[size];
  for (int i = 0; i < size; ++i) {
    start[i] = y[i];
  }
  EPISWEEP_NEVER_UNROLL
  for (int round = 0; round < 1000 && any(!settled); ++round) {
    fill<square_packs<Order>>(matrix, [&] { Model::disease_free_flow(constant, y, flow, matrix); });
    const Real norm = matrix_norm<Order::size>(matrix);
    const Real shift =
        damping > real(newton) ? damping * (norm > real(0) ? norm : real(1)) : real(0);
    change_diagonal<Order>(matrix, [&](int i, Real entry) {
      // A state that is empty and stays so needs no equation.
      const Mask idle = (y[i] == real(0)) & (flow[i] == real(0)) & (entry == real(0));
      return idle ? real(1) : entry + shift;
    });
    Real diagonal[size];
    Real inverses[size];
    copy_diagonal<Order>(matrix, diagonal);
    factorise<Order>(matrix);
    substitute<Order>(matrix, flow);
    copy_diagonal<Order>(matrix, inverses);
    Mask sound = pivots_are_positive<Order>(matrix);
    for (int i = 0; i < size; ++i) {
      scale = larger(magnitude(y[i]), scale);
      sound = sound & (magnitude(diagonal[i]) * inverses[i] < real(1 / (64 * epsilon)));
    }
    scale = row_largest(scale);
    Mask still = sound & (shift == real(0));
    for (int i = 0; i < size; ++i) {
      const Real noise = real(4096 * epsilon) * mul_add(scale, real(0x1p-12), magnitude(y[i]));
      sound = sound & ((y[i] < real(0)) | (y[i] + flow[i] >= -noise));
      still = still & (magnitude(flow[i]) <= noise);
    }
    sound = throughout(sound);
    for (int i = 0; i < size; ++i) {
      y[i] = (sound & !settled) ? y[i] + flow[i] : y[i];
    }
    settled = settled | throughout(still);
    damping =
        sound ? larger(damping * larger(smaller(damping, real(0.25)), real(0x1p-12)), real(newton))
              : smaller(larger(damping * real(16), real(0x1p-20)), real(0x1p20));
  }
  for (int i = 0; i < size; ++i) {
    const Real trace = real(epsilon * faint) * start[i];
    const Mask is_gone =
        (start[i] > real(0)) & (y[i] < trace) & (y[i] > real(-4096 * epsilon) * start[i]);
    y[i] = is_gone ? trace : y[i];
    has_died_out = has_died_out | somewhere(is_gone);
  }
  return settled;
}

/// The spectral radius, sooner, for a large matrix without negative entries. The least and the
/// greatest ratio of K x to a positive x enclose the radius, and the power method closes them in on
/// it. Adding a multiple of x ends the swings that a vector's matrix would cause. NaN where they do
/// not meet.
template <int Size>
EPISWEEP_KERNEL Real enclosed_radius(Matrix k) {
  constexpr int packs = packs_for<Size>;
  Mask open = everywhere();
  for (int i = 0; i < Size * packs; ++i) {
    open = open & (k[i] >= real(0));
  }
  Real x[packs];
  for (Real& value : x) {
    value = real(1);
  }
  Real radius = not_a_number();
  EPISWEEP_NEVER_UNROLL
  for (int round = 0; round < 8 * larger(Size, 12) && any(open); ++round) {
    Real image[packs];
    multiply<packs, Size>(k, x, image);
    Real low = infinity();
    Real high = real(0);
    for (int i = 0; i < packs; ++i) {
      low = smaller(image[i] / x[i], low);
      high = larger(image[i] / x[i], high);
      open = open & (x[i] > real(least_reported));
    }
    low = row_least(low);
    high = row_largest(high);
    open = throughout(open);
    const Mask met = open & (high - low <= high * real(Size * epsilon));
    radius = met ? real(0.5) * (low + high) : radius;
    open = open & !met;
    const Real shrink = real(0.8) / high;
    for (int i = 0; i < packs; ++i) {
      x[i] = mul_add(image[i], shrink, real(0.2) * x[i]);
    }
  }
  return radius;
}

/// `y` holds the initial values of the states to settle. NaN where they do not, where the
/// infected would not die out without new infections, or where a case causes fewer than none.
template <class Model>
EPISWEEP_CALLED Real reproduction_number(const Real* constant, Real* y) {
  using Infected = OneArray<Model::infected>;
  using Entries = OneArray<Model::entries>;
  constexpr int entries = Model::entries;
  Mask found = everywhere();
  Mask has_died_out = nowhere();
  if constexpr (Model::unknowns > 0) {
    found = settle<Model>(constant, y, has_died_out);
  }
  constexpr int given = (Entries::packs + Infected::packs) * Infected::size;
  Matrices<given> room;
  const Matrix f = room.first();
  const Matrix v = column_of<Entries>(f, Infected::size);
  fill<given>(f, [&] { Model::next_generation(constant, y, f, v); });
  factorise<Infected>(v);
  // Only the states that new infections enter have a row in F, so only their columns count.
  divide_by<Infected, Entries::packs>(v, f);
  const Matrix k = f;
  found = found & pivots_are_positive<Infected>(v);
  const Real least = real(-64 * epsilon) * larger(matrix_norm<entries>(k), real(1));
  for (int i = 0; i < square_packs<Entries>; ++i) {
    found = found & (k[i] >= least);
  }
  found = throughout(found);
  Real radius = not_a_number();
  if constexpr (entries > (is_looped ? 2 : 10)) {
    radius = enclosed_radius<entries>(k);
  }
  if (any(found & is_nan(radius))) {
    radius = or_default(radius, spectral_radius<entries>(k, v));
  }
  radius = (has_died_out & (radius < real(faint))) ? real(0) : radius;
  return found ? radius : not_a_number();
}

}  // namespace episweep::kernel
