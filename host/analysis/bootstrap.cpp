#include "host/analysis/bootstrap.hpp"

#include <algorithm>
#include <cmath>

#include "host/accumulators/saltelli_sums.hpp"
#include "host/analysis/order.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {

Buckets::Buckets(std::uint64_t groups, std::size_t terms)
    : width_((terms + statistics::tile - 1) / statistics::tile * statistics::tile),
      count_(bucket_count(groups, terms)),
      sums_(count_ * width_) {}

Buckets::Buckets(std::span<const double> sums, std::size_t terms)
    : Buckets(sums.size() / terms, terms) {
  for (std::size_t bucket = 0; bucket < count_; ++bucket) {
    std::copy_n(&sums[bucket * terms], terms, &sums_[bucket * width_]);
  }
}

double* Buckets::next() { return &sums_[kernel::bucket_of(added_++, count_) * width_]; }

void Bootstrap::draw_weights(std::size_t buckets) {
  if (weights_.size() == (1 + resamples_) * buckets) {
    return;
  }
  weights_.assign((1 + resamples_) * buckets, 0);
  std::fill_n(weights_.begin(), buckets, 1);
  for (std::size_t i = buckets; i < weights_.size(); ++i) {
    ++weights_[i / buckets * buckets + kernel::keyed(2, i) % buckets];
  }
}

std::vector<Estimate> Bootstrap::operator()(const Buckets& buckets, const Estimator& estimator) {
  draw_weights(buckets.count());
  const std::size_t at_once =
      std::clamp<std::size_t>(1'000'000 / buckets.width(), 1, 1 + resamples_);
  std::vector<double> sums(at_once * buckets.width());
  std::vector<Estimate> estimates;
  std::vector<std::vector<double>> replicates;
  for (std::size_t first = 0; first <= resamples_; first += at_once) {
    const std::size_t count = std::min(at_once, 1 + resamples_ - first);
    backend_.weighted_sums({&weights_[first * buckets.count()], buckets.sums(), count,
                            buckets.count(), buckets.width(), sums.data()});
    for (std::size_t row = 0; row < count; ++row) {
      const std::vector<double> values = estimator(&sums[row * buckets.width()]);
      estimates.resize(values.size());
      replicates.resize(values.size());
      for (std::size_t j = 0; j < values.size(); ++j) {
        if (first + row == 0) {
          estimates[j].value = values[j];
        } else if (std::isfinite(values[j])) {
          replicates[j].push_back(values[j]);
        }
      }
    }
  }
  for (std::size_t j = 0; j < estimates.size(); ++j) {
    backend_.sort(replicates[j]);
    estimates[j].low = sorted_quantile(replicates[j], (1 - confidence_) / 2);
    estimates[j].high = sorted_quantile(replicates[j], (1 + confidence_) / 2);
  }
  return estimates;
}

}  // namespace episweep
