// Elementary functions of a CPU vector: glibc's vector library where it has them on every
// version that clusters run, and else the C library's, a lane at a time. The hyperbolic functions
// are made from exp.
#pragma once

#include "kernels/lanes/cpu_vector.hpp"

#define EPISWEEP_LIBRARY_FUNCTION(name)                   \
  EPISWEEP_CALLED Real name(Real x) {                     \
    for (int lane = 0; lane < lanes; ++lane) {            \
      x[lane] = EPISWEEP_MATH(__builtin_##name)(x[lane]); \
    }                                                     \
    return x;                                             \
  }

// Symbols follow the x86-64 vector function ABI: _ZGV, the instruction set, N, the lanes.
#if defined(EPISWEEP_LIBMVEC) && defined(EPISWEEP_FLOAT32)
#define EPISWEEP_SYMBOL_64(name) "_ZGVeN16" name "f"
#define EPISWEEP_SYMBOL_32(name) "_ZGVdN8" name "f"
#define EPISWEEP_SYMBOL_16(name) "_ZGVbN4" name "f"
#elif defined(EPISWEEP_LIBMVEC)
#define EPISWEEP_SYMBOL_64(name) "_ZGVeN8" name
#define EPISWEEP_SYMBOL_32(name) "_ZGVdN4" name
#define EPISWEEP_SYMBOL_16(name) "_ZGVbN2" name
#endif
#define EPISWEEP_SYMBOL_PASTED(bytes, name) EPISWEEP_SYMBOL_##bytes(name)
#define EPISWEEP_SYMBOL(bytes, name) EPISWEEP_SYMBOL_PASTED(bytes, name)

namespace episweep::kernel {

#if defined(EPISWEEP_CHANCE) && !defined(EPISWEEP_PLAIN)
// See chance/functions.hpp.
EPISWEEP_KERNEL Real exp(Real x);
EPISWEEP_KERNEL Real log(Real x);
EPISWEEP_KERNEL Real sin(Real x);
EPISWEEP_KERNEL Real cos(Real x);
EPISWEEP_KERNEL Real pow(Real x, Real y);
#elif defined(EPISWEEP_LIBMVEC)
[[gnu::const]] Real exp(Real x) __asm__(EPISWEEP_SYMBOL(EPISWEEP_VECTOR_BYTES, "v_exp"));
[[gnu::const]] Real log(Real x) __asm__(EPISWEEP_SYMBOL(EPISWEEP_VECTOR_BYTES, "v_log"));
[[gnu::const]] Real sin(Real x) __asm__(EPISWEEP_SYMBOL(EPISWEEP_VECTOR_BYTES, "v_sin"));
[[gnu::const]] Real cos(Real x) __asm__(EPISWEEP_SYMBOL(EPISWEEP_VECTOR_BYTES, "v_cos"));
[[gnu::const]] Real pow(Real x, Real y) __asm__(EPISWEEP_SYMBOL(EPISWEEP_VECTOR_BYTES, "vv_pow"));
#else
EPISWEEP_LIBRARY_FUNCTION(exp)
EPISWEEP_LIBRARY_FUNCTION(log)
EPISWEEP_LIBRARY_FUNCTION(sin)
EPISWEEP_LIBRARY_FUNCTION(cos)

EPISWEEP_CALLED Real pow(Real x, Real y) {
  for (int lane = 0; lane < lanes; ++lane) {
    x[lane] = EPISWEEP_MATH(__builtin_pow)(x[lane], y[lane]);
  }
  return x;
}
#endif

EPISWEEP_LIBRARY_FUNCTION(floor)
EPISWEEP_LIBRARY_FUNCTION(tan)
EPISWEEP_LIBRARY_FUNCTION(atan)

/// Under 1/2, where exp(x) - 1 would cancel, Taylor's series is good to rounding by degree 14.
EPISWEEP_CALLED Real expm1(Real x) {
  Real sum{};
  double factorial = 1307674368000.0;
  EPISWEEP_ALWAYS_UNROLL
  for (int k = 15; k >= 2; --k) {
    factorial /= k;
    sum = mul_add(sum, x, static_cast<Scalar>(1 / factorial) - Real{});
  }
  return magnitude(x) < Scalar{0.5} ? sum * x : exp(x) - 1;
}

EPISWEEP_KERNEL Real with_sign_of(Real x, Real size) {
  return same_bits<Real>(same_bits<Int>(magnitude(size)) | (same_bits<Int>(x) & ~magnitude_mask));
}

/// These two multiply by exp(|x|/2) twice, so that they overflow no sooner than they must.
EPISWEEP_CALLED Real cosh(Real x) {
  const Real root = exp(magnitude(x) / 2);
  return root / 2 * root + Scalar{0.5} / root / root;
}

EPISWEEP_CALLED Real sinh(Real x) {
  const Real root = exp(magnitude(x) / 2);
  return with_sign_of(x, root / 2 * expm1(-2 * magnitude(x)) * root);
}

EPISWEEP_CALLED Real tanh(Real x) {
  const Real fall = expm1(-2 * magnitude(x));
  return with_sign_of(x, fall / (fall + 2));
}

#if EPISWEEP_VECTOR_BYTES == 64 && !defined(__clang__)
EPISWEEP_KERNEL Real sqrt(Real x) {
  return EPISWEEP_X86(sqrt, 512_mask)(x, x, (1 << lanes) - 1, 4);
}
#elif EPISWEEP_VECTOR_BYTES == 32 && !defined(__clang__)
EPISWEEP_KERNEL Real sqrt(Real x) { return EPISWEEP_X86(sqrt, 256)(x); }
#else
EPISWEEP_LIBRARY_FUNCTION(sqrt)
#endif

}  // namespace episweep::kernel
