// The estimators of sensitivity: Sobol indices, Morris effects and partial rank correlations.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/analysis/lazy_column.hpp"
#include "kernels/draws/design.hpp"

namespace episweep {

struct Index {
  std::string_view kind;  // S1, ST, S2, mu, mu_star, sigma, prcc, at_low or at_high
  std::size_t parameter = 0;
  std::optional<std::size_t> partner;  // of S2
  Estimate estimate;
  double p_value = 0;  // of a prcc
  /// Of an ST: how many base samples of equal weight it rests on, by Kish's formula. Its relative
  /// error is about one over the root of this.
  double effective_count = 0;
};

/// An output that varies. Each of its groups is all numbers, or all missing.
struct Response {
  LazyColumn values;
  statistics::Moments moments;
  std::uint64_t groups = 0;     // that are all numbers
  std::optional<Buckets> sums;  // in place of the values, for Sobol indices
};

/// S1 and S2 by Saltelli's estimators (2010 and 2002), and ST by Jansen's (1999), of the centred
/// output.
std::vector<Index> sobol_indices(const kernel::Design& design, const Response& response,
                                 Bootstrap& bootstrap);

/// The same for the variance, which every Sobol index is a share of.
double effective_count_of_variance(const Response& response, std::size_t group);

/// The values that a Morris design gives a discrete parameter, level by level. None for any other.
std::vector<double> discrete_levels(const kernel::Design& design, std::size_t parameter);

/// Effects are per whole range of a parameter, from its lowest level to its highest. A step
/// between two levels of one value is no effect, and a parameter that takes no other has NaN.
std::vector<Index> morris_effects(const kernel::Design& design, const Response& response,
                                  Bootstrap& bootstrap);

/// `ranks` holds each parameter's and then the output's, all missing in the same rows. An index
/// that does not exist is NaN.
std::vector<Index> partial_rank_correlations(const std::vector<LazyColumn>& ranks,
                                             std::uint64_t rows, Bootstrap& bootstrap);

}  // namespace episweep
