// The mean, spread and quantiles of a quantity over its samples.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/analysis/lazy_column.hpp"
#include "host/analysis/statistics_backend.hpp"

namespace episweep {

struct Summary {
  std::uint64_t count = 0;  // of the values that are numbers, which the rest describe
  std::uint64_t missing = 0;
  double mean = 0;
  double sd = 0;  // with count - 1 below the line
  double least = 0;
  double most = 0;
  std::vector<double> quantiles;
};

Summary summarise(const StatisticsBackend& backend, const LazyColumn& values,
                  std::span<const double> probabilities);

}  // namespace episweep
