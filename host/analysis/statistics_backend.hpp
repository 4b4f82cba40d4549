// Where the statistics run, and how much of a result they may hold at once.
#pragma once

#include <cstdint>

#include "host/support/context.hpp"
#include "kernels/statistics/statistics.hpp"

namespace episweep {

struct StatisticsBackend : statistics::Primitives {
  int threads = 1;  // of the host
  /// More values than this are never in memory together; they are read in several passes.
  std::uint64_t most_values = std::uint64_t{1} << 24U;
};

StatisticsBackend host_statistics(int threads);

/// Whether this build has the statistics for a GPU.
bool has_gpu_statistics();

/// Fails unless it has, and they agree with the host's on this machine.
StatisticsBackend gpu_statistics(int threads);

/// A GPU only if the context asks for one.
StatisticsBackend statistics_for(const Context& context);

/// The largest relative difference between two back ends on a test of every primitive.
double statistics_difference(const StatisticsBackend& a, const StatisticsBackend& b);

}  // namespace episweep
