// Where the statistics run, and how much of a result they may hold at once.
#pragma once

#include <cstdint>

#include "kernels/statistics/statistics.hpp"

namespace episweep {

struct Engine : statistics::Primitives {
  /// More values than this are never in memory together; they are read in several passes.
  std::uint64_t most_values = std::uint64_t{1} << 24U;
};

Engine host_engine();

/// Whether this build has the statistics for a GPU.
bool has_gpu_engine();

/// Fails unless it has, and they agree with the host's on this machine.
Engine gpu_engine();

/// The largest relative difference between two engines on a test of every primitive.
double engine_difference(const Engine& a, const Engine& b);

}  // namespace episweep
