#include "host/analysis/statistics_backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

std::vector<double> exercise(const StatisticsBackend& backend) {
  constexpr std::size_t count = 200'003;
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = 1 + static_cast<double>(kernel::keyed(1, i) % 50'000) / 7;
  }
  std::vector<double> sorted = values;
  std::vector<double> ranks = values;
  constexpr std::size_t resamples = 33;
  constexpr std::size_t width = 3 * statistics::tile;
  std::vector<double> results(resamples * width);
  statistics::Moments moments;
  backend.sort(sorted.data(), count, backend.threads);
  backend.rank(ranks.data(), count, backend.threads);
  backend.add_moments(values.data(), count, moments, backend.threads);
  backend.weighted_sums({values.data(), &values[count / 2], resamples, 101, width, results.data()},
                        backend.threads);
  results.insert(results.end(),
                 {moments.count, moments.least, moments.most, moments.mean, moments.deviation});
  results.insert(results.end(), sorted.begin(), sorted.end());
  results.insert(results.end(), ranks.begin(), ranks.end());
  return results;
}

}  // namespace

StatisticsBackend host_statistics(int threads) { return {statistics::on_host(), threads}; }

StatisticsBackend statistics_for(const Context& context) {
  return context.target == Target::cuda ? gpu_statistics(context.threads)
                                        : host_statistics(context.threads);
}

double statistics_difference(const StatisticsBackend& a, const StatisticsBackend& b) {
  const std::vector<double> first = exercise(a);
  const std::vector<double> second = exercise(b);
  double largest = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    const double gap = std::abs(second[i] / first[i] - 1);
    largest = std::isnan(gap) ? std::numeric_limits<double>::infinity() : std::max(largest, gap);
  }
  return largest;
}

#ifdef EPISWEEP_GPU_STATISTICS
bool has_gpu_statistics() { return true; }

StatisticsBackend gpu_statistics(int threads) {
  const StatisticsBackend backend{statistics::on_gpu(), threads};
  double difference = 0;
  try {
    difference = statistics_difference(host_statistics(threads), backend);
  } catch (const std::exception& error) {
    throw EnvironmentError(
        fmt::format("cannot use a GPU for the statistics: {}\n{} runs without one.", error.what(),
                    option("backend", "cpu")));
  }
  if (difference > 1e-12) {
    throw EnvironmentError(
        fmt::format("the GPU's statistics differ from the host's by {:.2g}; use {}", difference,
                    option("backend", "cpu")));
  }
  return backend;
}
#else
bool has_gpu_statistics() { return false; }

StatisticsBackend gpu_statistics(int /*threads*/) {
  throw EnvironmentError("this build has no statistics for a GPU; use " + option("backend", "cpu") +
                         ", or build with "
                         "-DEPISWEEP_GPU_STATISTICS=ON");
}
#endif

}  // namespace episweep
