// The accumulators of one stream, in a GPU's memory. They hold one point at a time.
//
// The host chooses each quantity's bins from the values so far, with room to spare, and chooses
// again in the rare batch that has a value beyond them. So what crosses the bus is a word for each
// batch, and the accumulators themselves now and then.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "host/backend/cuda/device.hpp"
#include "host/codegen/kernel_source.hpp"
#include "host/support/stopwatch.hpp"

namespace episweep::cuda {

/// Its context must be current. All that it is given must outlive it.
class DeviceSums {
 public:
  using Deliver = std::function<void(std::uint64_t point, const PointSums& sums)>;

  /// `wait` returns once the stream has done its work.
  DeviceSums(const Device& device, Handle stream, std::function<void()> wait,
             const SummaryPlan& plan, Deliver deliver);

  /// The segment is in the GPU's memory. If that runs out, nothing of it has been added.
  void add(std::uint64_t point, const kernel::Segment& segment);

  /// Delivers what it holds, and starts again from zeros.
  void flush();

 private:
  void begin_point(std::uint64_t point);
  void choose_windows();
  void launch(SummingStage stage, std::uint64_t threads);
  void clear(DeviceAddress address, std::size_t bytes) const;
  template <class Item>
  std::vector<Item> download(DeviceAddress address, std::size_t count);

  const Device& device_;
  const Driver& driver_;
  Handle stream_;
  std::function<void()> wait_;
  const SummaryPlan& plan_;
  Deliver deliver_;

  std::size_t bucket_words_;  // of each indexed output
  Owned<DeviceAddress> seen_, is_outside_, windows_, endings_, totals_, buckets_, bins_;
  Owned<std::byte*> staging_;
  std::size_t bins_held_ = 0;
  std::size_t bins_used_ = 0;
  std::vector<kernel::QuantityWindows> own_windows_;
  kernel::Summing summing_{};

  std::uint64_t point_ = UINT64_MAX;
  RangeSet samples_;  // since the last flush
  Stopwatch stopwatch_;
  double last_flush_ = 0;
};

}  // namespace episweep::cuda
