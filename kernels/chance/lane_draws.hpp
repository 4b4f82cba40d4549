// Draws from the laws that the methods need, in all lanes at once.
#pragma once

#include "kernels/chance/streams.hpp"

namespace episweep::kernel {

/// Below this mean a binomial is drawn by inversion, and from it on by transformed rejection.
constexpr double least_rejected_mean = 10;

/// A candidate of the method BTRS (Hörmann 1993), for p <= 1/2.
struct Candidate {
  Real count;
  Real height;  // it is accepted if its probability over the mode's is at least this
  Mask is_sure;

  EPISWEEP_KERNEL Candidate(Real n, Real p, Real sd, Real u, Real v) {
    const Real b = real(1.15) + real(2.53) * sd;
    const Real a = real(-0.0873) + real(0.0248) * b + real(0.01) * p;
    const Real side = smaller(u, real(1) - u);
    const Real by_both = real(1) / (side * b);
    const Real by_side = by_both * b;
    const Real by_b = by_both * side;
    count = whole_below((real(2) * a * by_side + b) * (u - real(0.5)) + (n * p + real(0.5)));
    height = v * (real(2.83) + real(5.1) * by_b) * sd / (a * by_side * by_side + b);
    is_sure = (side >= real(0.07)) & (v <= real(0.92) - real(4.2) * by_b);
  }
};

struct LaneDraws {
  /// An exponential with the mean 1.
  static EPISWEEP_KERNEL Real wait(Unsigned key, U64 index) {
    return -log_of_normal(uniform(key, index));
  }

  /// Sets fired[j] to 1 for the first flow whose running sum passes the target, and else to 0.
  template <int Flows>
  static EPISWEEP_KERNEL void pick(const Real* sums, Real target, Mask where, Real* fired) {
    target = where ? target : infinity();
    Real before = real(0);
    EPISWEEP_UNROLL
    for (int j = 0; j < Flows; ++j) {
      const Real passed = target < sums[j] ? real(1) : real(0);
      fired[j] = passed - before;
      before = passed;
    }
  }

  /// Attempt i takes the numbers 2i and 2i + 1 after the key.
  static EPISWEEP_CALLED Real binomial(Real n, Real chance, Unsigned key) {
    const Real p = smaller(chance, real(1) - chance);
    const Real mean = n * p;
    Real u = uniform(key, 0);
    Mask open = mean >= real(least_rejected_mean);
    Real count = real(0);
    // The chance of none is at least 1 - mean.
    if (const Mask small = (!open) & (u > real(1) - mean); any(small)) {
      count = by_inversion(small ? n : real(0), p, u);
    }
    const Real variance = mean * (real(1) - p);
    const Real sd = sqrt(variance);
    for (U64 index = 0; any(open); index += 2) {
      u = index > 0 ? uniform(key, index) : u;
      const Candidate candidate(n, p, sd, u, uniform(key, index + 1));
      count = open ? candidate.count : count;
      open = open & !candidate.is_sure;
      if (any(open)) {
        open = open & !accepts(n, p, variance, candidate, open);
      }
    }
    return chance > real(0.5) ? n - count : count;
  }

 private:
  /// It restores what 1 + x rounds away.
  static EPISWEEP_KERNEL Real log_of_one_plus(Real x) {
    const Real sum = real(1) + x;
    return log_of_normal(sum) + (x - (sum - real(1))) / sum;
  }

  /// The probabilities fall to 0 in the end, so it ends even if their sum stays under u.
  static EPISWEEP_KERNEL Real by_inversion(Real n, Real p, Real u) {
    const Real odds = p / (real(1) - p);
    Real probability = exp_plus(n * log_of_one_plus(-p), 0);
    Real count = real(0);
    for (int i = 0; any((u > probability) & (probability > real(0)));) {
      EPISWEEP_ALWAYS_UNROLL
      for (const int last = i + 4; i < last; ++i) {
        count = ((u > probability) & (probability > real(0))) ? count + real(1) : count;
        u = u - probability;
        probability = probability * ((n - real(i)) * odds * real(1.0 / (i + 1)));
      }
    }
    return smaller(count, n);
  }

  /// log k!, less Stirling's formula at k + 1.
  static EPISWEEP_KERNEL Real stirling_error(Real k, Mask where) {
    const Real r = real(1) / (k + real(1));
    Real error = r * (real(1.0 / 12) - r * r * (real(1.0 / 360) - r * r * real(1.0 / 1260)));
    for_each_lane(where & (k < real(10)), [&](int lane) {
      const double first[] = {0.08106146679532726, 0.04134069595540929, 0.02767792568499834,
                              0.02079067210376509, 0.01664469118982119, 0.01387612882307075,
                              0.01189670994589177, 0.01041126526197209, 0.009255462182712733,
                              0.008330563433362871};
      set_lane(error, lane, first[static_cast<int>(lane_of(k, lane))]);
    });
    return error;
  }

  /// Most are decided by how far the normal curve can be out (Kachitvichyanukul and Schmeiser
  /// 1988).
  static EPISWEEP_KERNEL Mask accepts(Real n, Real p, Real variance, const Candidate& candidate,
                                      Mask open) {
    const Real k = candidate.count;
    const Real mode = whole_below((n + real(1)) * p);
    const Real height = log_of_normal(candidate.height);
    const Real gap = magnitude(k - mode);
    const Real by_variance = real(1) / variance;
    const Real normal = real(-0.5) * gap * gap * by_variance;
    const Real slack =
        gap * by_variance *
        (((gap * real(1.0 / 3) + real(0.625)) * gap + real(1.0 / 6)) * by_variance + real(0.5));
    open = open & (k >= real(0)) & (k <= n);
    const Mask doubtful =
        open & !((gap < real(0.5) * variance - real(1)) & (magnitude(height - normal) > slack));
    Real ratio = normal;
    if (any(doubtful)) {
      const Real rest = n - k + real(1);
      const Real exact = (mode + real(0.5)) * log_of_one_plus((mode - k) / (k + real(1))) +
                         (n - mode + real(0.5)) * log_of_one_plus((k - mode) / rest) +
                         (k - mode) * log_of_normal(p * rest / ((real(1) - p) * (k + real(1)))) +
                         (stirling_error(mode, doubtful) + stirling_error(n - mode, doubtful)) -
                         (stirling_error(k, doubtful) + stirling_error(n - k, doubtful));
      ratio = doubtful ? exact : ratio;
    }
    return open & (height <= ratio);
  }
};

}  // namespace episweep::kernel
