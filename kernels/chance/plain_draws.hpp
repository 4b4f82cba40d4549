// The audit's draws. From the same random numbers they give what `LaneDraws` should, one row at a
// time, by the textbook's formulas and the C library's functions.
#pragma once

#include "kernels/chance/lane_draws.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep::kernel {

#ifdef EPISWEEP_PLAIN

struct Draws {
  static Real wait(Unsigned key, U64 index) {
    Real waits{};
    for (int lane = 0; lane < lanes; ++lane) {
      waits[lane] = -__builtin_log(unit(key[lane], index));
    }
    return waits;
  }

  template <int Flows>
  static void pick(const Real* sums, Real target, Mask where, Real* fired) {
    for (int j = 0; j < Flows; ++j) {
      fired[j] = real(0);
    }
    for_each_lane(where & (target < sums[Flows - 1]), [&](int lane) {
      int j = 0;
      while (target[lane] >= sums[j][lane]) {
        ++j;
      }
      fired[j][lane] = 1;
    });
  }

  static Real binomial(Real n, Real chance, Unsigned key) {
    Real counts{};
    for (int lane = 0; lane < lanes; ++lane) {
      const bool is_flipped = chance[lane] > 0.5;
      const double p = is_flipped ? 1 - chance[lane] : chance[lane];
      const double count = n[lane] * p >= least_rejected_mean
                               ? by_rejection(n[lane], p, key[lane])
                               : by_inversion(n[lane], p, unit(key[lane], 0));
      counts[lane] = is_flipped ? n[lane] - count : count;
    }
    return counts;
  }

 private:
  static double unit(U64 key, U64 index) { return to_unit(mix(key + index * golden_step)); }

  static double by_inversion(double n, double p, double u) {
    double count = 0;
    double probability = __builtin_exp(n * __builtin_log1p(-p));
    while (u > probability && probability > 0 && count < n) {
      u -= probability;
      probability *= (n - count) / (count + 1) * p / (1 - p);
      ++count;
    }
    return count;
  }

  /// log(a!/b!). Where they are vast and close together, the two logarithms would cancel.
  static long double log_of_factorials(long double a, long double b) {
    int sign = 0;
    return b > 1e10 ? (a - b) * __builtin_logl((a + b + 1) / 2)
                    : __builtin_lgammal_r(a + 1, &sign) - __builtin_lgammal_r(b + 1, &sign);
  }

  static double by_rejection(double n, double p, U64 key) {
    const double mode = __builtin_floor((n + 1) * p);
    for (U64 index = 0;; index += 2) {
      const Candidate candidate(real(n), real(p), real(__builtin_sqrt(n * p * (1 - p))),
                                real(unit(key, index)), real(unit(key, index + 1)));
      const double k = candidate.count[0];
      if (k >= 0 && k <= n &&
          __builtin_log(candidate.height[0]) <= log_of_factorials(mode, k) +
                                                    log_of_factorials(n - mode, n - k) +
                                                    (k - mode) * __builtin_logl(p / (1.0L - p))) {
        return k;
      }
    }
  }
};

#else

using Draws = LaneDraws;

#endif

}  // namespace episweep::kernel
