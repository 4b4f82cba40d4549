// What a result without rows keeps of one quantity at one point: a fixed list of statistics.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "host/support/text.hpp"

namespace episweep {

/// The places in the list. The quantiles come last.
enum class Statistic : std::uint8_t {
  mean,
  sd,
  min,
  max,
  count,
  missing,
  first_missing,
  quantiles
};

/// Every 0.1%, and ever closer in the tails, down to one in a billion.
std::vector<double> kept_probabilities();

/// "median", or "q2.5" for 0.025.
std::string quantile_name(double probability);

/// Of the whole list.
Names summary_names();
std::size_t summary_size();

class Summary {
 public:
  explicit Summary(std::vector<double> statistics) : statistics_(std::move(statistics)) {}

  double operator[](Statistic which) const { return statistics_[static_cast<std::size_t>(which)]; }

  /// Right to 0.1% of its value, or else to 0.1% of the rank. NaN if every value is missing.
  [[nodiscard]] double quantile(double probability) const;

  /// The least, the quantiles and the greatest, each with its probability.
  [[nodiscard]] std::vector<std::pair<double, double>> knots() const;

 private:
  std::vector<double> statistics_;
};

}  // namespace episweep
