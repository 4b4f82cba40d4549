// The distributions that a fit's data can have.
#pragma once

namespace episweep::kernel {

enum class NoiseKind : unsigned char { poisson, negative_binomial, binomial, normal, lognormal };

/// At each time a stream of data has this many terms: its distribution's two arguments, and then
/// the log likelihood of the observation.
constexpr int pointwise_terms = 3;

}  // namespace episweep::kernel
