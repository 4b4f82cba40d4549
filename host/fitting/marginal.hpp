// The usual figures of some draws that are held in memory.
#pragma once

#include <span>
#include <vector>

namespace episweep {

/// Interpolated between the sorted values, as R and NumPy do.
double quantile_of(std::span<const double> sorted, double probability);

/// Without those that are not finite.
std::vector<double> sorted_values(std::span<const double> values);

struct Marginal {
  double mean;
  double sd;
  double low;  // with `high`, the central 95%
  double median;
  double high;
};

/// Of those that are finite.
Marginal marginal_of(std::span<const double> values);

}  // namespace episweep
