// Quantiles and ranks of values, however many there are.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/analysis/lazy_column.hpp"
#include "host/analysis/statistics_backend.hpp"

namespace episweep {

/// Exact, interpolated as NumPy and R do by default. NaN if every value is missing.
std::vector<double> quantiles(const StatisticsBackend& backend, const LazyColumn& values,
                              std::span<const double> probabilities);

/// The same, of values that are sorted and all present.
double sorted_quantile(std::span<const double> sorted, double probability);

/// The values' ranks, scaled to lie from -1/2 to 1/2, with ties averaged. If there are more than
/// `most_held`, ranks are exact at some thousands of the values and interpolated between those.
LazyColumn ranks_of(const StatisticsBackend& backend, const LazyColumn& values,
                    std::uint64_t most_held);

}  // namespace episweep
