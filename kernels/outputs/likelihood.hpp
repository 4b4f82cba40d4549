// The log likelihood of a fit's data, added up as a row passes the data's times.
//
// Counts use Loader's saddle-point form (2000). It has no difference of large factorials, so it
// keeps its digits for counts of millions, and as a negative binomial's size grows without bound.
#pragma once

#include "kernels/outputs/noise_kind.hpp"
#include "kernels/outputs/trajectories.hpp"

namespace episweep::kernel {

constexpr double two_pi = 6.283185307179586;

/// log(ratio), with the digits that the ratio has lost near 1 taken from `excess`, its ratio - 1.
EPISWEEP_KERNEL Real log_near_one(Real ratio, Real excess) {
  return log(ratio) +
         (magnitude(excess) < real(0.5) ? (excess - (ratio - real(1))) / ratio : real(0));
}

/// log(z!) less Stirling's formula for it. Below 8, where the series is not yet good to rounding,
/// z! = (z + 8)!/((z + 1)...(z + 8)).
EPISWEEP_CALLED Real stirling_error(Real z) {
  const Mask small = z < real(8);
  const Real w = small ? z + real(8) : z;
  const Real r = real(1) / w;
  const Real r2 = r * r;
  Real sum = mul_add(r2, real(1.0 / 156), real(-691.0 / 360360));
  sum = mul_add(sum, r2, real(1.0 / 1188));
  sum = mul_add(sum, r2, real(-1.0 / 1680));
  sum = mul_add(sum, r2, real(1.0 / 1260));
  sum = mul_add(sum, r2, real(-1.0 / 360));
  sum = mul_add(sum, r2, real(1.0 / 12)) * r;
  if (any(small)) {
    Real product = real(1);
    EPISWEEP_ALWAYS_UNROLL
    for (int k = 1; k <= 8; ++k) {
      product = product * mul_add(real(k - 8), r, real(1));
    }
    sum = small ? sum + (z + real(0.5)) * log(w / z) - real(8) - log(product) : sum;
  }
  return sum;
}

/// A difference of states can be a rounding below zero. Further down it is no mean, and NaN.
EPISWEEP_KERNEL Real not_negative(Real x) {
  return x >= real(0) ? x : (x > real(-1e-9) ? real(0) : not_a_number());
}

/// Poisson's distribution is this one with an infinite size.
EPISWEEP_CALLED Real log_negative_binomial(Real x, Real mean, Real size) {
  mean = not_negative(mean);
  size = size > real(0) ? smaller(size, real(1e100)) : not_a_number();
  const Real ratio = (size + x) / (size + mean);
  const Real excess = (x - mean) / (size + mean);
  const Real of_size = size * log_near_one(ratio, excess);
  const Real count = larger(x, real(1));
  const Real of_count = count * log_near_one(mean * ratio / count, -size * excess / count) -
                        real(0.5) * log(real(two_pi) * count * (real(1) + count / size)) +
                        (stirling_error(size + count) - stirling_error(size)) -
                        stirling_error(count);
  return x > real(0) ? of_size + of_count : of_size;
}

EPISWEEP_CALLED Real log_binomial(Real x, Real trials, Real chance) {
  chance = not_negative(chance);
  const Real against = not_negative(real(1) - chance);
  const Real misses = not_negative(trials - x);
  const Real gap = mul_add(trials, chance, -x);
  const Real of_hits = x * log_near_one(trials * chance / x, gap / x);
  const Real of_misses = misses * log_near_one(trials * against / misses, -gap / misses);
  Real sum = (x > real(0) ? of_hits : real(0)) + (misses > real(0) ? of_misses : real(0));
  const Mask mixed = (x > real(0)) & (misses > real(0));
  if (any(mixed)) {
    const Real ways = stirling_error(trials) - stirling_error(x) - stirling_error(misses) -
                      real(0.5) * log(real(two_pi) * x * misses / trials);
    sum = mixed ? sum + ways : sum;
  }
  return is_nan(trials + chance + against) ? not_a_number() : (is_nan(misses) ? -infinity() : sum);
}

EPISWEEP_KERNEL Real log_normal(Real gap, Real sd, Real jacobian) {
  const Real z = gap / sd;
  return sd > real(0) ? real(-0.5) * z * z - log(real(2.5066282746310002) * sd * jacobian)
                      : not_a_number();
}

EPISWEEP_KERNEL Real log_density(NoiseKind kind, Real x, Real first, Real second) {
  switch (kind) {
    case NoiseKind::poisson:
    case NoiseKind::negative_binomial:
      return log_negative_binomial(x, first, second);
    case NoiseKind::binomial:
      return log_binomial(x, first, second);
    case NoiseKind::normal:
      return log_normal(x - first, second, real(1));
    case NoiseKind::lognormal:
      break;
  }
  return log_normal(log(x / not_negative(first)), second, x);
}

/// The digamma function less the logarithm, by its series from 8 on.
EPISWEEP_CALLED Real digamma_error(Real z) {
  const Mask small = z < real(8);
  const Real w = small ? z + real(8) : z;
  const Real r2 = real(1) / (w * w);
  Real sum = mul_add(r2, real(691.0 / 32760), real(-1.0 / 132));
  sum = mul_add(sum, r2, real(1.0 / 240));
  sum = mul_add(sum, r2, real(-1.0 / 252));
  sum = mul_add(sum, r2, real(1.0 / 120));
  sum = mul_add(sum, r2, real(-1.0 / 12)) * r2 - real(0.5) / w;
  if (any(small)) {
    Real steps = log(w / z);
    for (int k = 0; k < 8; ++k) {
      steps = steps - real(1) / (z + real(k));
    }
    sum = small ? sum + steps : sum;
  }
  return sum;
}

/// The derivatives of `log_density` by its two arguments.
struct Score {
  Real by_first;
  Real by_second;
};

EPISWEEP_KERNEL Score score_of(NoiseKind kind, Real x, Real first, Real second) {
  const auto ratio = [](Real count, Real mean) { return count > real(0) ? count / mean : real(0); };
  if (kind == NoiseKind::binomial) {
    const Real misses = first - x;
    return {log((real(1) - second) * (first + real(1)) / (misses + real(1))) +
                digamma_error(first + real(1)) - digamma_error(misses + real(1)),
            ratio(x, second) - ratio(misses, real(1) - second)};
  }
  if (kind == NoiseKind::normal || kind == NoiseKind::lognormal) {
    const Real z = (kind == NoiseKind::normal ? x - first : log(x / first)) / second;
    return {z / (kind == NoiseKind::normal ? second : second * first), (z * z - real(1)) / second};
  }
  const Real size = smaller(second, real(1e100));
  const Real excess = (x - first) / (size + first);
  return {ratio(x, first) - real(1) - excess, log_near_one((size + x) / (size + first), excess) -
                                                  excess +
                                                  (digamma_error(size + x) - digamma_error(size))};
}

template <class Model>
struct Likelihood<Model, true> {
  Real total;
  Real change;  // of that, along the row's tangent

  /// Where incidence j begins anew at time number `place`.
  static EPISWEEP_KERNEL Mask restarts(const Launch& launch, Mask now, Int place, int j) {
    if (Model::restart_column(j * team) < 0) {
      return now;
    }
    const auto* data = static_cast<const Scalar*>(launch.shared.observations);
    Real mark = real(0);
    for_each_lane(now, [&](int lane) {
      const int column = Model::restart_column(cell_in(j, lane));
      set_lane(mark, lane, data[lane_of(place, lane) * Model::data_columns + column]);
    });
    return !(mark == real(0));
  }

  /// Fills in each stream's terms at time number `place`, and adds that time's observations.
  EPISWEEP_KERNEL void observe(const Launch& launch, Mask now, Int place, const Real* constant,
                               Real t, const Real* states, Real* values) {
    const auto* data = static_cast<const Scalar*>(launch.shared.observations);
    Real seen[Model::columns] = {};
    for_each_lane(now, [&](int lane) {
      const Scalar* row = data + lane_of(place, lane) * Model::data_columns;
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::columns; ++j) {
        set_lane(seen[j], lane, row[Model::column_in(cell_in(j, lane))]);
      }
    });
    Model::observed_values(constant, t, states, seen, values);
    [[maybe_unused]] Real changes[Model::trajectories];
    if constexpr (has_tangents) {
      Model::observed_changes(constant, t, states, seen, changes);
    }
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::streams; ++j) {
      Real* own = values + j;
      Real& density = own[2L * Model::streams];
      const Mask counts = now & !is_nan(seen[j]);
      if (any(counts)) {
        const Real found = log_density(Model::noise_kind(j), seen[j], own[0], own[Model::streams]);
        density = counts ? found : real(0);
        if constexpr (has_tangents) {
          const Score score = score_of(Model::noise_kind(j), seen[j], own[0], own[Model::streams]);
          const auto times = [](Real by, Real slope) { return by == real(0) ? by : by * slope; };
          const Real more = times(changes[j], score.by_first) +
                            times(changes[j + Model::streams], score.by_second);
          change = counts ? change + more : change;
        }
        const Real filling = of_cells(j, [](int one) {
          return is_filling(one, [](int other) { return Model::column_in(other); }) ? 1 : 0;
        });
        total = total + row_sum(team > 1 ? (filling == real(0) ? density : real(0)) : density);
      }
    }
  }
};

}  // namespace episweep::kernel
