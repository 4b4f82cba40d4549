// The distributions that a fit's data can have.
#pragma once

namespace episweep::kernel {

enum class NoiseKind : unsigned char { poisson, negative_binomial, binomial, normal, lognormal };

/// A stream of data has this many trajectories: its distribution's two arguments, and then the log
/// likelihood of each observation.
constexpr int saved_a_stream = 3;

}  // namespace episweep::kernel
