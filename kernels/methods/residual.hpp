// The check of a suspect step: its series are put back into the equations at its end.
#pragma once

#include "kernels/methods/step.hpp"

namespace episweep::kernel {

/// Whether the polynomials of what outputs and switches follow still hold at the step's end.
template <class Model, class Expanded>
EPISWEEP_KERNEL Mask watches_fit(const Expanded& step, const Position<Model>& from,
                                 const Settings& settings) {
  Mask fit = everywhere();
  if constexpr (Model::followed > 0) {
    Polynomial<Model::order> curves[Model::watches];
    Real values[Model::watches];
    Real sizes[Model::watches];
    Real scales[Model::watches];
    const Real t = step.end + real(settings.start);
    step.watched(from, settings, curves);
    Model::watched_values(from.constant, t, step.next, values);
    Model::watched_sizes(from.constant, t, step.next, sizes);
    Model::watched_scales(from.constant, t, step.next, scales);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      const Real size = larger(scales[j], magnitude(curves[j].term[0]));
      const Real error = magnitude(value_at(curves[j], step.length) - values[j]);
      const Real tolerance = mul_add(size, real(settings.rtol + epsilon),
                                     mul_add(sizes[j], real(epsilon), real(settings.atol)));
      const Real slope = magnitude(values[j] - curves[j].term[0]) / (step.end - from.clock);
      const Real by_the_clock = slope * magnitude(t) * real(epsilon);
      fit = fit & !(error > real(64) * (tolerance + by_the_clock));
    }
  }
  return throughout(fit);
}

/// The first term left out is about the residual times length/(order + 1).
template <class Model>
constexpr int residual_margin = 2 * (Model::order + 1);

/// What the thorough check needs of a step. It is a copy, so that the step can stay in registers.
template <class Model>
struct Residuals {
  Real error[room_for<Model::states>];
  Real first_slope[room_for<Model::states>];
  Real next[room_for<Model::states>];
  Real end;

  /// Whether each state's error is within what its own rounding and its own tolerance explain.
  [[nodiscard]] EPISWEEP_RARE Mask are_explained(const Position<Model>& from,
                                                 const Settings& settings) const {
    Real noise[room_for<Model::states>];
    Model::rate_sizes(from.constant, end + real(settings.start), next, noise);
    const Real least = from.atol(settings) * residual_margin<Model>;
    Mask explained = everywhere();
    EPISWEEP_SELDOM_LOOP
    for (int i = 0; i < Model::states; ++i) {
      const Real own = mul_add(noise[i] * (end - from.clock), real(64 * epsilon), least);
      const Mask sizeless = (from.state[i] == real(0)) & (first_slope[i] == real(0));
      explained = explained & (sizeless | (error[i] <= own));
    }
    return throughout(explained);
  }
};

/// A check that is not `Thorough` fails wherever the answer would take more work.
template <bool Thorough, class Model, class Expanded>
EPISWEEP_KERNEL Mask residual_is_small(const Expanded& step, const Position<Model>& from,
                                       const Settings& settings) {
  constexpr int margin = residual_margin<Model>;
  Real error[room_for<Model::states>];
  Model::rates(from.constant, step.end + real(settings.start), step.next, error);
  step.turn_into_residuals(error);
  Real excess = real(0);
  Real total = real(0);
  Real largest = real(0);
  EPISWEEP_UNROLL
  for (int i = 0; i < Model::states; ++i) {
    const Real size = larger(magnitude(from.state[i]), magnitude(step.next[i]));
    error[i] = mul_add(magnitude(error[i]), step.length, size * real(-margin * settings.rtol));
    excess = larger(error[i], excess);
    total = total + error[i];
    largest = larger(size, largest);
  }
  excess = row_largest(excess);
  // Rates that cancel leave rounding errors that no shorter step can bring under the tolerance.
  const Real allowed =
      mul_add(row_largest(largest), real(8 * epsilon), real(margin * settings.atol));
  Mask small = throughout(is_finite(total)) & (excess <= allowed);
  const Mask unsure = small & from.is_relative() & (excess > real(0)) &
                      (step.end - from.clock > real(2) * brief(from.clock));
  if constexpr (!Thorough) {
    small = small & !unsure;
  } else if (EPISWEEP_SELDOM(any(unsure))) {
    Residuals<Model> residuals;
    residuals.end = step.end;
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      residuals.error[i] = error[i];
      residuals.first_slope[i] = step.term[i][1];
      residuals.next[i] = step.next[i];
    }
    small = small & ((!unsure) | residuals.are_explained(from, settings));
  }
  return small & watches_fit(step, from, settings);
}

}  // namespace episweep::kernel
