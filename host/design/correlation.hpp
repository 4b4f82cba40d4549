// Draws with given rank correlations, whose own distributions stay as they are.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace episweep {

using SquareMatrix = std::vector<std::vector<double>>;

struct Correlation {
  std::vector<std::size_t> dimensions;  // those that are tied to another, in rising order
  SquareMatrix weights;  // row i mixes independent normal scores into that of dimensions[i]
};

/// The weights that give these rank correlations, by a Gaussian copula. None if no weights do.
std::optional<SquareMatrix> weights_for(SquareMatrix rank_correlations);

/// For each of the dimensions, the stratum of each sample in a Latin hypercube that has the
/// correlations. This is Iman and Conover's method (1982).
std::vector<std::vector<double>> correlated_strata(const Correlation& correlation,
                                                   std::uint64_t key, std::uint64_t samples);

}  // namespace episweep
