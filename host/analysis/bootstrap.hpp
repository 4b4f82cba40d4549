// Percentile intervals for estimates that are functions of sums over independent groups of rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "host/analysis/statistics_backend.hpp"

namespace episweep {

struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
};

/// The groups' terms, summed into a few hundred buckets of equal size and random membership.
/// Resampling the buckets has the same variance as resampling the groups, at a cost and in a memory
/// that do not grow with their number. Few groups have a bucket each.
class Buckets {
 public:
  Buckets(std::uint64_t groups, std::size_t terms);

  /// Those that were filled as the rows were solved, as [bucket][term].
  Buckets(std::span<const double> sums, std::size_t terms);

  /// The sums to which the next group adds its terms.
  double* next();

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] const double* sums() const { return sums_.data(); }

  [[nodiscard]] double total(std::size_t term) const {
    double sum = 0;
    for (std::size_t bucket = 0; bucket < count_; ++bucket) {
      sum += sums_[bucket * width_ + term];
    }
    return sum;
  }

 private:
  std::size_t width_;
  std::size_t count_;
  std::vector<double> sums_;
  std::uint64_t added_ = 0;
};

class Bootstrap {
 public:
  /// Gives every estimate from one set of sums; NaN for any that does not exist.
  using Estimator = std::function<std::vector<double>(const double* sums)>;

  Bootstrap(const StatisticsBackend& backend, std::size_t resamples, double confidence)
      : backend_(backend), resamples_(resamples), confidence_(confidence) {}

  std::vector<Estimate> operator()(const Buckets& buckets, const Estimator& estimator);

 private:
  void draw_weights(std::size_t buckets);

  StatisticsBackend backend_;
  std::size_t resamples_;
  double confidence_;
  std::vector<double> weights_;  // [1 + resamples][bucket]; the first row is the sample itself
};

}  // namespace episweep
