// Where the statistics run, and how much of a result they may hold at once.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "host/support/context.hpp"
#include "kernels/statistics/statistics.hpp"

namespace episweep {

class GpuStatistics;

/// Each of the primitives runs on a GPU where that pays, and else on the host's threads.
struct StatisticsBackend {
  int threads = 1;
  /// More values than this are never in memory together; they are read in several passes.
  std::uint64_t most_values = std::uint64_t{1} << 24U;
  std::shared_ptr<GpuStatistics> gpu;

  void sort(std::span<double> values) const;
  void rank(std::span<double> values) const;
  void add_moments(std::span<const double> values, statistics::Moments& total) const;
  void weighted_sums(const statistics::Product& product) const;

 private:
  void run(std::uint64_t work, const std::function<void(const statistics::Primitives&)>& job) const;
};

inline StatisticsBackend host_statistics(int threads) { return {threads}; }

StatisticsBackend statistics_for(const Context& context);

}  // namespace episweep
