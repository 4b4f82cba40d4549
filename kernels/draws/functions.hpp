// exp, log and the normal distribution from +, -, *, / and sqrt alone. IEEE 754 fixes those to the
// bit, so every processor and GPU draws the same parameters, which no maths library promises.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel::exact {

constexpr double ln2_high = 0x1.62e42fee00000p-1;  // its multiples are exact
constexpr double ln2_low = 0x1.a39ef35793c76p-33;

#ifdef __CUDACC__
EPISWEEP_KERNEL double root(double x) { return ::sqrt(x); }
EPISWEEP_KERNEL long long bits(double x) { return __double_as_longlong(x); }
EPISWEEP_KERNEL double from_bits(long long x) { return __longlong_as_double(x); }
#else
EPISWEEP_KERNEL double root(double x) { return __builtin_sqrt(x); }
EPISWEEP_KERNEL long long bits(double x) { return __builtin_bit_cast(long long, x); }
EPISWEEP_KERNEL double from_bits(long long x) { return __builtin_bit_cast(double, x); }
#endif

/// exp(x) = 2^n exp(r), with |r| <= ln(2)/2 and the Taylor series of exp(r).
EPISWEEP_KERNEL double exp(double x) {
  x = x > 1000 ? 1000 : x;
  x = x < -1000 ? -1000 : x;
  const auto n = static_cast<long long>(x * 1.4426950408889634 + (x < 0 ? -0.5 : 0.5));
  const double r = (x - static_cast<double>(n) * ln2_high) - static_cast<double>(n) * ln2_low;
  double sum = 1;
  EPISWEEP_ALWAYS_UNROLL
  for (int k = 14; k >= 1; --k) {
    sum = 1 + sum * (r * (1.0 / k));
  }
  return sum * from_bits((n / 2 + 1023) << 52) * from_bits((n - n / 2 + 1023) << 52);
}

/// log(2^n m) = n ln(2) + 2 atanh((m - 1)/(m + 1)), with m near 1. For normal x > 0.
EPISWEEP_KERNEL double log(double x) {
  const long long n = (bits(x) - bits(0.7071067811865476)) >> 52;
  const double m = from_bits(bits(x) - n * (1LL << 52));
  const double z = (m - 1) / (m + 1);
  double sum = 0;
  EPISWEEP_ALWAYS_UNROLL
  for (int k = 21; k >= 1; k -= 2) {
    sum = 1.0 / k + sum * (z * z);
  }
  return static_cast<double>(n) * ln2_high + (2 * z * sum + static_cast<double>(n) * ln2_low);
}

/// The standard normal's probability below z: by a series, or in the tails by Laplace's continued
/// fraction. It is strictly between 0 and 1.
EPISWEEP_KERNEL double normal_probability(double z) {
  const double density = 0.3989422804014327 * exp(-z * z / 2);
  const double size = z < 0 ? -z : z;
  double sum = size < 3 ? 1 : size;
  EPISWEEP_NEVER_UNROLL
  for (int k = 40; k >= 1; --k) {
    sum = size < 3 ? 1 + sum * (z * z) / (2 * k + 1) : size + k / sum;
  }
  if (size < 3) {
    return 0.5 + density * z * sum;
  }
  const double tail = density / sum > 0x1p-53 ? density / sum : 0x1p-53;
  return z < 0 ? tail : 1 - tail;
}

/// The quotient of two polynomials, given from the highest power down.
EPISWEEP_KERNEL double rational(double x, const double (&above)[8], const double (&below)[8]) {
  double numerator = 0;
  double denominator = 0;
  EPISWEEP_ALWAYS_UNROLL
  for (int k = 0; k < 8; ++k) {
    numerator = numerator * x + above[k];
    denominator = denominator * x + below[k];
  }
  return numerator / denominator;
}

/// The standard normal quantile, by the coefficients of Wichura's algorithm AS 241.
EPISWEEP_KERNEL double normal_quantile(double p) {
  const double q = p - 0.5;
  if (q >= -0.425 && q <= 0.425) {
    return q * rational(0.180625 - q * q,
                        {2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4,
                         4.5921953931549871457e4, 1.3731693765509461125e4, 1.9715909503065514427e3,
                         1.3314166789178437745e2, 3.3871328727963666080},
                        {5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4,
                         2.1213794301586595867e4, 5.3941960214247511077e3, 6.8718700749205790830e2,
                         4.2313330701600911252e1, 1});
  }
  const double r = root(-log(q < 0 ? p : 1 - p));
  double size = 0;
  if (r <= 5) {
    size = rational(r - 1.6,
                    {7.74545014278341407640e-4, 2.27238449892691845833e-2,
                     2.41780725177450611770e-1, 1.27045825245236838258, 3.64784832476320460504,
                     5.76949722146069140550, 4.63033784615654529590, 1.42343711074968357734},
                    {1.05075007164441684324e-9, 5.47593808499534494600e-4,
                     1.51986665636164571966e-2, 1.48103976427480074590e-1,
                     6.89767334985100004550e-1, 1.67638483018380384940, 2.05319162663775882187, 1});
  } else {
    size =
        rational(r - 5,
                 {2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3,
                  2.65321895265761230930e-2, 2.96560571828504891230e-1, 1.78482653991729133580,
                  5.46378491116411436990, 6.65790464350110377720},
                 {2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5,
                  7.86869131145613259100e-4, 1.48753612908506148525e-2, 1.36929880922735805310e-1,
                  5.99832206555887937690e-1, 1});
  }
  return q < 0 ? -size : size;
}

}  // namespace episweep::kernel::exact
