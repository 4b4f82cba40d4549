#include "host/analysis/statistics_backend.hpp"

#include "host/analysis/gpu_statistics.hpp"

namespace episweep {

void StatisticsBackend::run(std::uint64_t work, const GpuStatistics::Job& job) const {
  if (!gpu || !gpu->take(work, job)) {
    job(statistics::on_host());
  }
}

void StatisticsBackend::sort(std::span<double> values) const {
  run(values.size(), [&](const auto& on) { on.sort(values.data(), values.size(), threads); });
}

void StatisticsBackend::rank(std::span<double> values) const {
  run(values.size(), [&](const auto& on) { on.rank(values.data(), values.size(), threads); });
}

/// Copying the values to a GPU would take about as long as this does.
void StatisticsBackend::add_moments(std::span<const double> values,
                                    statistics::Moments& total) const {
  run(0, [&](const auto& on) { on.add_moments(values.data(), values.size(), total, threads); });
}

void StatisticsBackend::weighted_sums(const statistics::Product& product) const {
  constexpr std::uint64_t products_a_value_sorted = 256;
  run(product.resamples * product.buckets * product.width / products_a_value_sorted,
      [&](const auto& on) { on.weighted_sums(product, threads); });
}

StatisticsBackend statistics_for(const Context& context) {
  StatisticsBackend backend = host_statistics(context.threads);
  if (context.target != Target::cpu) {
    backend.gpu = std::make_shared<GpuStatistics>(context);
  }
  return backend;
}

}  // namespace episweep
