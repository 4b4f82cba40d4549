// The differential transform of each operation: term k of a result from the terms before it.
//
// Capitals are Taylor coefficients. `DegreeU` is a bound on the degree of u where that is a
// polynomial in t, so that sums skip its zeros. Sums add their newest terms last, which lets the
// processor start on them before those are ready.
//
// `V` is `Real`, or `Narrow` for the high terms of mixed precision. Order 0 is never narrow.
#pragma once

#include "kernels/lanes/narrow.hpp"
#include "kernels/lanes/sine.hpp"
#include "kernels/terms.hpp"

namespace episweep::kernel {

constexpr int any_degree = 1000;

#ifdef EPISWEEP_MIXED
constexpr int first_narrow_order = EPISWEEP_MIXED;
#else
constexpr int first_narrow_order = any_degree;
#endif

/// Where k is not a constant, a GPU would spend as long on the division as on a short sum.
EPISWEEP_KERNEL Scalar one_over(int k) {
  constexpr Scalar one = 1;
  static constexpr Scalar known[] = {one,      one / 2,  one / 3,  one / 4,  one / 5,
                                     one / 6,  one / 7,  one / 8,  one / 9,  one / 10,
                                     one / 11, one / 12, one / 13, one / 14, one / 15,
                                     one / 16, one / 17, one / 18, one / 19, one / 20};
  // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.UndefReturn): k is 1 or more
  return has_compact_careful_step && k <= 20 ? known[k - 1] : one / static_cast<Scalar>(k);
}

/// A constant's transform: c at order 0, and nothing after. Adding -0 changes no number.
template <class V>
EPISWEEP_KERNEL V constant_term(int k, V c) {
  return k == 0 ? c : -filled<V>(0);
}

/// t = t0 + unit*s
template <class V>
EPISWEEP_KERNEL V time_term(int k, V t0, V unit) {
  return k == 1 ? unit : constant_term(k, t0);
}

/// sum_{j=from}^{to} U(j) V(k-j), and 0 if that is empty.
template <class V>
EPISWEEP_KERNEL V convolution(int k, int from, int to, GivenSeries<V> u, GivenSeries<V> v) {
  if (from > to) {
    return filled<V>(0);
  }
  V sum = u[from] * v[k - from];
  EPISWEEP_UNROLL_TERMS
  for (int j = from + 1; j <= to; ++j) {
    sum = mul_add(u[j], v[k - j], sum);
  }
  return sum;
}

/// sum_{j=1}^{k-1} U(j) V(k-j) for k > 1, from the middle outwards, which is oldest first.
template <class V>
EPISWEEP_KERNEL V outward_convolution(int k, GivenSeries<V> u, GivenSeries<V> v) {
  V low = u[k / 2] * v[k - k / 2];
  if (k < 7) {
    EPISWEEP_UNROLL_TERMS
    for (int j = k / 2 + 1; j < k; ++j) {
      low = mul_add(u[j], v[k - j], low);
      low = j > k - k / 2 ? mul_add(u[k - j], v[j], low) : low;
    }
    return low;
  }
  // A long sum is made in two halves, which need not wait for each other.
  V high = u[k / 2 + 1] * v[k - k / 2 - 1];
  EPISWEEP_UNROLL_TERMS
  for (int j = k / 2 - 1; j >= 1; --j) {
    low = mul_add(u[j], v[k - j], low);
    high = k - j > k / 2 + 1 ? mul_add(u[k - j], v[j], high) : high;
  }
  return low + high;
}

/// The same sum in float32, where loading the terms would take longer than multiplying them. So two
/// orders share their loads: an even one leaves most of the next one's sum in W(k + 1).
template <class V>
EPISWEEP_KERNEL V paired_convolution(int k, GivenSeries<V> u, GivenSeries<V> v, Series<V> w) {
  if (k % 2 != 0 && k > larger(first_narrow_order, 4)) {
    return mul_add(u[k - 1], v[1], mul_add(u[1], v[k - 1], w[k]));
  }
  if (k % 2 != 0 || k < 4) {
    return outward_convolution(k, u, v);
  }
  const int middle = k / 2;
  V sum = u[middle] * v[middle];
  V ahead{};
  EPISWEEP_UNROLL_TERMS
  for (int j = 1; j < middle; ++j) {
    const V high_u = u[middle + j];
    const V high_v = v[middle + j];
    const V half = j == 1 ? high_u * v[middle] : mul_add(high_u, v[middle - j + 1], ahead);
    ahead = mul_add(u[middle - j + 1], high_v, half);
    sum = mul_add(u[middle - j], high_v, mul_add(high_u, v[middle - j], sum));
  }
  w[k + 1] = ahead;
  return sum;
}

/// sum_{j=1}^{k-1} U(j) V(k-j) for k > 1, where w is the series that it is for.
template <class V>
EPISWEEP_KERNEL V inner_convolution(int k, GivenSeries<V> u, GivenSeries<V> v, Series<V> w) {
  if constexpr (is_narrow<V>) {
    return paired_convolution<V>(k, u, v, w);
  } else {
    return outward_convolution(k, u, v);
  }
}

/// w = u*v:  W(k) = sum_{j<=k} U(j) V(k-j)
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE V product_term(int k, GivenSeries<V> u, GivenSeries<V> v, Series<V> w) {
  if (k < 2 || DegreeU < k) {
    return convolution(k, 0, smaller(k, DegreeU), u, v);
  }
  const GivenSeries<V> old_u = is_narrow<V> ? recalled(u) : u;
  const GivenSeries<V> old_v = is_narrow<V> ? recalled(v) : v;
  return mul_add(u[k], old_v[0], mul_add(old_u[0], v[k], inner_convolution(k, old_u, old_v, w)));
}

/// sum_{j=skip}^{k-skip} U(j) U(k-j), in half the products.
template <class V>
EPISWEEP_KERNEL V self_convolution(int k, int skip, GivenSeries<V> u) {
  const V half = convolution(k, k / 2 + 1, k - skip, u, u);
  return k % 2 == 0 && k >= 2 * skip ? mul_add(u[k / 2], u[k / 2], half + half) : half + half;
}

/// w = u^2
template <class V>
EPISWEEP_RECURRENCE V square_term(int k, GivenSeries<V> u) {
  return self_convolution(k, 0, u);
}

/// Keeps 1/value from order 0 for the orders after it.
template <class V>
EPISWEEP_KERNEL void keep_inverse(int k, V value, V& inverse) {
  if (k == 0) {
    inverse = filled<V>(1) / value;
  }
}

/// w = u/v:  W(k) = (U(k) - sum_{j<k} W(j) V(k-j)) / V(0)
template <int DegreeV = any_degree, class V>
EPISWEEP_RECURRENCE V quotient_term(int k, V u_k, GivenSeries<V> v, Series<V> w, V inverse_v0) {
  if (k == 0) {
    return u_k * inverse_v0;
  }
  if (k < 2 || DegreeV < k) {
    return mul_add(-w[0], v[k], u_k - convolution<V>(k, larger(1, k - DegreeV), k - 1, w, v)) *
           inverse_v0;
  }
  const GivenSeries<V> old_w = is_narrow<V> ? recalled(w) : w;
  const GivenSeries<V> old_v = is_narrow<V> ? recalled(v) : v;
  return mul_add(-old_w[0], v[k], u_k - inner_convolution(k, old_w, old_v, w)) * inverse_v0;
}

/// w' = z u':  W(k) = sum_{j=1}^{k} j U(j) Z(k-j) / k,  for k > 0
template <int DegreeU = any_degree, class V>
EPISWEEP_KERNEL V chain_term(int k, GivenSeries<V> u, GivenSeries<V> z) {
  if (DegreeU == 1) {
    return u[1] * filled<V>(one_over(k)) * z[k - 1];
  }
  V sum = u[1] * z[k - 1];
  const int last = smaller(k, DegreeU);
  EPISWEEP_UNROLL_TERMS
  for (int j = 2; j <= last; ++j) {
    sum = mul_add(filled<V>(j) * u[j], z[k - j], sum);
  }
  return sum * filled<V>(one_over(k));
}

/// z w' = u':  W(k) = (U(k) - sum_{j=1}^{k-1} j W(j) Z(k-j) / k) / Z(0),  for k > 0
template <class V>
EPISWEEP_KERNEL V inverse_chain_term(int k, V u_k, GivenSeries<V> z, GivenSeries<V> w,
                                     V inverse_z0) {
  V sum = filled<V>(0);
  EPISWEEP_UNROLL_TERMS
  for (int j = 1; j < k; ++j) {
    sum = mul_add(filled<V>(j) * w[j], z[k - j], sum);
  }
  return mul_add(sum, filled<V>(-one_over(k)), u_k) * inverse_z0;
}

/// w = exp(u):  w' = w u'
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE V exp_term(int k, GivenSeries<V> u, GivenSeries<V> w) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return exp(u[0]);
    }
  }
  return chain_term<DegreeU>(k, u, w);
}

/// w = f(u):  w' = z u', with z = f'(u)
template <int DegreeU = any_degree, class V, class Function>
EPISWEEP_KERNEL V function_term(int k, GivenSeries<V> u, GivenSeries<V> z, Function f) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return f(u[0]);
    }
  }
  return chain_term<DegreeU>(k, u, z);
}

/// w = b^e, where u = e log(b). It has a value where b is 0, though no series.
template <class V>
EPISWEEP_RECURRENCE V moving_power_term(int k, GivenSeries<V> u, GivenSeries<V> b, GivenSeries<V> e,
                                        GivenSeries<V> w) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return pow(b[0], e[0]);
    }
  }
  return chain_term<any_degree>(k, u, w);
}

/// w = u, which a switch keeps from going below zero by more than its rounding.
template <class V>
EPISWEEP_KERNEL V not_below_zero_term(int k, GivenSeries<V> u) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return not_below_zero(u[0]);
    }
  }
  return u[k];
}

/// w = log(u):  u w' = u'
template <class V>
EPISWEEP_RECURRENCE V log_term(int k, GivenSeries<V> u, GivenSeries<V> w, V inverse_u0) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return log(u[0]);
    }
  }
  return inverse_chain_term(k, u[k], u, w, inverse_u0);
}

/// w = atan(u):  z w' = u', with z = 1 + u^2
template <class V>
EPISWEEP_RECURRENCE V atan_term(int k, GivenSeries<V> u, GivenSeries<V> z, GivenSeries<V> w,
                                V inverse_z0) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return atan(u[0]);
    }
  }
  return inverse_chain_term(k, u[k], z, w, inverse_z0);
}

/// A root of 0 has a series only while its argument stays 0: this keeps 0/0 from spoiling that.
template <class V>
EPISWEEP_KERNEL V divide_unless_zero(V sum, V inverse) {
  return sum == filled<V>(0) ? sum : sum * inverse;
}

/// w = sqrt(u):  W(k) = (U(k) - sum_{j=1}^{k-1} W(j) W(k-j)) / (2 W(0))
template <class V>
EPISWEEP_RECURRENCE V sqrt_term(int k, GivenSeries<V> u, GivenSeries<V> w, V& inverse_2w0) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      const V root = sqrt(u[0]);
      inverse_2w0 = filled<V>(0.5) / root;
      return root;
    }
  }
  return divide_unless_zero(u[k] - self_convolution(k, 1, w), inverse_2w0);
}

/// w = u^a:  W(k) = sum_{j=1}^{k} ((a + 1) j/k - 1) U(j) W(k-j) / U(0)
template <class V>
EPISWEEP_RECURRENCE V power_term(int k, GivenSeries<V> u, V a, GivenSeries<V> w, V inverse_u0) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      return pow(u[0], a);
    }
  }
  const V sum =
      mul_add(a + filled<V>(1), chain_term<any_degree>(k, u, w), -convolution(k, 1, k, u, w));
  // From U(0) = 0 the sum vanishes whether or not u moves, so U(k) decides.
  return ((u[0] == filled<V>(0)) & (u[k] == filled<V>(0))) ? filled<V>(0) : sum * inverse_u0;
}

/// s = sin(u), c = cos(u):  s' = c u', c' = -s u'
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE void sin_cos_terms(int k, GivenSeries<V> u, Series<V> s, Series<V> c) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      sine_and_cosine(u[0], s[0], c[0]);
      return;
    }
  }
  s[k] = chain_term<DegreeU>(k, u, c);
  c[k] = -chain_term<DegreeU>(k, u, s);
}

/// s = sinh(u), c = cosh(u):  s' = c u', c' = s u'
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE void sinh_cosh_terms(int k, GivenSeries<V> u, Series<V> s, Series<V> c) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      s[0] = sinh(u[0]);
      c[0] = cosh(u[0]);
      return;
    }
  }
  s[k] = chain_term<DegreeU>(k, u, c);
  c[k] = chain_term<DegreeU>(k, u, s);
}

/// w = tan(u):  w' = z u', with z = 1 + w^2
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE void tan_terms(int k, GivenSeries<V> u, Series<V> w, Series<V> z) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      w[0] = tan(u[0]);
      z[0] = square_term(0, w) + real(1);
      return;
    }
  }
  w[k] = chain_term<DegreeU>(k, u, z);
  z[k] = square_term(k, w);
}

/// w = tanh(u):  w' = z u', with z = 1 - w^2. Z(0) comes from u, as 1 - W(0)^2 would cancel.
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE void tanh_terms(int k, GivenSeries<V> u, Series<V> w, Series<V> z) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      const V tail = logistic(filled<V>(-2) * magnitude(u[0]));
      w[0] = tanh(u[0]);
      z[0] = filled<V>(4) * tail * (filled<V>(1) - tail);
      return;
    }
  }
  w[k] = chain_term<DegreeU>(k, u, z);
  z[k] = -square_term(k, w);
}

/// w = 1/(1 + exp(-u)):  w' = z u', with z = w - w^2
template <int DegreeU = any_degree, class V>
EPISWEEP_RECURRENCE void logistic_terms(int k, GivenSeries<V> u, Series<V> w, Series<V> z) {
  if constexpr (!is_narrow<V>) {
    if (k == 0) {
      w[0] = logistic(u[0]);
      z[0] = w[0] * logistic(-u[0]);
      return;
    }
  }
  w[k] = chain_term<DegreeU>(k, u, z);
  z[k] = w[k] - square_term(k, w);
}

}  // namespace episweep::kernel
