#include "host/accumulators/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <numeric>

#include "host/accumulators/histogram.hpp"

namespace episweep {
namespace {

constexpr auto first_quantile = static_cast<std::size_t>(Statistic::quantiles);

/// The ends of the widest bin that a value can have been counted in.
std::pair<double, double> bin_around(double value) {
  const std::uint64_t width = std::uint64_t{1} << widest_bin_bits;
  const std::uint64_t low = kernel::bits_in(value) / width * width;
  return value == 0 ? std::pair(0.0, 0.0)
                    : std::pair(std::fmin(kernel::with_bits(low), kernel::with_bits(low + width)),
                                std::fmax(kernel::with_bits(low), kernel::with_bits(low + width)));
}

}  // namespace

std::vector<double> kept_probabilities() {
  std::vector<double> all;
  for (const double parts : {1e9, 1e8, 1e7, 1e6, 1e5}) {
    all.insert(all.end(), {1 / parts, 2 / parts, 5 / parts});
  }
  for (int i = 1; i < 10; ++i) {
    all.push_back(i / 1e4);
  }
  const std::vector<double> tail = all;
  for (int i = 1; i < 1000; ++i) {
    all.push_back(i / 1e3);
  }
  std::transform(tail.rbegin(), tail.rend(), std::back_inserter(all),
                 [](double small) { return 1 - small; });
  return all;
}

std::string quantile_name(double probability) {
  return probability == 0.5 ? "median" : fmt::format("q{:.10g}", 100 * probability);
}

Names summary_names() {
  Names names{"mean", "sd", "min", "max", "count", "missing", "first_missing"};
  std::ranges::transform(kept_probabilities(), std::back_inserter(names), quantile_name);
  return names;
}

std::size_t summary_size() { return first_quantile + kept_probabilities().size(); }

std::vector<std::pair<double, double>> Summary::knots() const {
  std::vector<std::pair<double, double>> all{{0, (*this)[Statistic::min]}};
  for (const double probability : kept_probabilities()) {
    all.emplace_back(probability, statistics_[first_quantile + all.size() - 1]);
  }
  all.emplace_back(1, (*this)[Statistic::max]);
  return all;
}

double Summary::quantile(double probability) const {
  // 1 - 0.975 is meant as 0.025.
  constexpr double rounding = 1e-15;
  const std::vector<std::pair<double, double>> all = knots();
  const auto above =
      std::ranges::lower_bound(all, probability - rounding, {}, &std::pair<double, double>::first);
  if (above->first <= probability + rounding || std::isnan(above->second)) {
    return above->second;
  }
  const auto [p, low] = above[-1];
  const auto [q, high] = *above;
  const double between = std::lerp(low, high, (probability - p) / (q - p));
  // Within one bin the value is right. Between two, the rank is.
  const double least = bin_around(low).second;
  const double most = bin_around(high).first;
  return least <= most ? std::clamp(between, least, most) : between;
}

}  // namespace episweep
