// The statistics on a GPU. They are in a library of their own, which only nvcc can build, and which
// is loaded when it is first needed.
#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>

#include "host/backend/cuda/resources.hpp"
#include "host/support/context.hpp"
#include "kernels/statistics/statistics.hpp"

namespace episweep {

/// Null if this installation lacks the library. It starts no GPU.
const statistics::Primitives* find_gpu_primitives();

class GpuStatistics {
 public:
  using Job = std::function<void(const statistics::Primitives&)>;

  /// If the context asks for a GPU, this starts it, or throws an EnvironmentError.
  explicit GpuStatistics(Context context);

  /// Returns false if the job is left to the host. `work` is in values sorted.
  bool take(std::uint64_t work, const Job& job);

  /// The largest relative difference from the host on a test of every primitive.
  [[nodiscard]] double difference() const { return difference_; }

 private:
  void start();

  Context context_;
  std::mutex mutex_;
  std::uint64_t work_so_far_ = 0;
  bool is_given_up_ = false;
  double difference_ = 0;
  const statistics::Primitives* primitives_ = nullptr;
  cuda::Owned<cuda::Handle> device_;
};

}  // namespace episweep
