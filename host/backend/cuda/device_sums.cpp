#include "host/backend/cuda/device_sums.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>
#include <utility>

#include "host/support/options.hpp"

namespace episweep::cuda {
namespace {

constexpr std::size_t staging_bytes = std::size_t{4} << 20U;

/// A kill loses the work since the last flush: this share of the time so far, within these bounds.
constexpr double share_between_flushes = 0.25;
constexpr double least_seconds_between_flushes = 10;
constexpr double most_seconds_between_flushes = 300;

template <class Item>
Item* on_device(const Owned<DeviceAddress>& memory) {
  return std::bit_cast<Item*>(memory.get());
}

}  // namespace

DeviceSums::DeviceSums(const Device& device, Handle stream, std::function<void()> wait,
                       const SummaryPlan& plan, Deliver deliver)
    : device_(device),
      driver_(device.driver),
      stream_(stream),
      wait_(std::move(wait)),
      plan_(plan),
      deliver_(std::move(deliver)),
      bucket_words_(plan.saltelli.buckets * plan.saltelli.bucket_words()),
      seen_(device_memory(driver_, plan.quantities() * sizeof(kernel::Extent))),
      is_outside_(device_memory(driver_, sizeof(kernel::U32))),
      windows_(device_memory(driver_, plan.quantities() * sizeof(kernel::QuantityWindows))),
      endings_(device_memory(driver_, sizeof(kernel::Endings))),
      totals_(device_memory(driver_, plan.quantities() * sizeof(kernel::Totals))),
      buckets_(device_memory(driver_, plan.indexed_outputs * bucket_words_ * sizeof(kernel::U64))),
      staging_(pinned_memory(driver_, staging_bytes)) {
  summing_ = {.shape = plan.saltelli,
              .quantities = plan.quantities(),
              .indexed_outputs = plan.indexed_outputs,
              .seen = on_device<kernel::Extent>(seen_),
              .is_outside = on_device<kernel::U32>(is_outside_),
              .windows = on_device<kernel::QuantityWindows>(windows_),
              .endings = on_device<kernel::Endings>(endings_),
              .totals = on_device<kernel::Totals>(totals_),
              .buckets = on_device<kernel::U64>(buckets_)};
}

void DeviceSums::clear(DeviceAddress address, std::size_t bytes) const {
  if (bytes > 0) {
    driver_.cuMemsetD32Async(address, 0, bytes / sizeof(kernel::U32), stream_);
  }
}

template <class Item>
std::vector<Item> DeviceSums::download(DeviceAddress address, std::size_t count) {
  std::vector<Item> items(count);
  const std::span<std::byte> bytes = std::as_writable_bytes(std::span(items));
  for (std::size_t done = 0; done < bytes.size(); done += staging_bytes) {
    const std::size_t size = std::min(staging_bytes, bytes.size() - done);
    driver_.cuMemcpyDtoHAsync(staging_.get(), address + done, size, stream_);
    wait_();
    std::memcpy(&bytes[done], staging_.get(), size);
  }
  return items;
}

void DeviceSums::launch(SummingStage stage, std::uint64_t threads) {
  device_.launch(device_.summers.at(static_cast<std::size_t>(stage)), threads, stream_,
                 {&summing_});
}

void DeviceSums::begin_point(std::uint64_t point) {
  flush();
  point_ = point;
  bins_used_ = 0;
  own_windows_.assign(plan_.quantities(), {});
  clear(seen_.get(), plan_.quantities() * sizeof(kernel::Extent));
  clear(windows_.get(), plan_.quantities() * sizeof(kernel::QuantityWindows));
}

void DeviceSums::choose_windows() {
  flush();
  bins_used_ = 0;
  auto windows = own_windows_.begin();
  for (const auto& extent : download<kernel::Extent>(seen_.get(), plan_.quantities())) {
    for (std::size_t side = 0; side < 2; ++side) {
      kernel::BinWindow& window = windows->sides[side] = window_around(extent.sides[side]);
      window.offset = std::exchange(bins_used_, bins_used_ + window.count);
    }
    windows++->level = kernel::level_of(extent);
  }
  if (bins_used_ > bins_held_) {
    bins_ = {};
    bins_held_ = 0;
    bins_ = device_memory(driver_, bins_used_ * sizeof(kernel::U32));
    bins_held_ = bins_used_;
    summing_.bins = on_device<kernel::U32>(bins_);
  }
  driver_.cuMemcpyHtoDAsync(windows_.get(), own_windows_.data(),
                            std::span(own_windows_).size_bytes(), stream_);
}

void DeviceSums::add(std::uint64_t point, const kernel::Segment& segment) {
  const bool is_new = point != point_;
  const double now = stopwatch_.seconds();
  if (is_new) {
    begin_point(point);
  } else if (samples_.count() + segment.rows > UINT32_MAX ||
             now - last_flush_ > std::clamp(share_between_flushes * now,
                                            least_seconds_between_flushes,
                                            most_seconds_between_flushes)) {
    flush();
  }
  summing_.segment = segment;
  const std::uint64_t chunks = (segment.rows + segment.chunk_rows - 1) / segment.chunk_rows;
  clear(is_outside_.get(), sizeof(kernel::U32));
  launch(SummingStage::measure, chunks * plan_.quantities());
  if (is_new || download<kernel::U32>(is_outside_.get(), 1)[0] > 0) {
    choose_windows();
  }
  if (samples_.count() == 0) {
    clear(endings_.get(), sizeof(kernel::Endings));
    clear(totals_.get(), plan_.quantities() * sizeof(kernel::Totals));
    clear(buckets_.get(), plan_.indexed_outputs * bucket_words_ * sizeof(kernel::U64));
    clear(bins_.get(), bins_used_ * sizeof(kernel::U32));
  }
  launch(SummingStage::total, chunks * plan_.quantities());
  launch(SummingStage::count,
         std::uint64_t{segment.rows} * plan_.outputs +
             std::uint64_t{segment.kept_rows} * plan_.trajectories * plan_.times);
  if (plan_.indexed_outputs > 0) {
    launch(SummingStage::add_groups,
           std::uint64_t{segment.rows} / plan_.saltelli.rows() * plan_.indexed_outputs);
  }
  samples_.add({segment.first_sample, segment.rows});
}

void DeviceSums::flush() {
  last_flush_ = stopwatch_.seconds();
  if (samples_.count() == 0) {
    return;
  }
  PointSums sums(plan_);
  sums.samples = std::exchange(samples_, {});
  sums.endings = download<kernel::Endings>(endings_.get(), 1)[0];
  const auto totals = download<kernel::Totals>(totals_.get(), plan_.quantities());
  const auto bins = download<kernel::U32>(bins_.get(), bins_used_);
  const auto buckets = download<kernel::U64>(buckets_.get(), plan_.indexed_outputs * bucket_words_);
  bool is_sound =
      std::accumulate(std::begin(sums.endings.by_status), std::end(sums.endings.by_status),
                      std::uint64_t{0}) == sums.samples.count();
  for (std::size_t i = 0; i < totals.size(); ++i) {
    is_sound = sums.quantities[i].add(totals[i], own_windows_[i], bins) && is_sound;
  }
  for (std::size_t i = 0; i < sums.saltelli.size(); ++i) {
    sums.saltelli[i].add(own_windows_[i].level,
                         std::span(buckets).subspan(i * bucket_words_, bucket_words_));
  }
  if (!is_sound) {
    throw EnvironmentError(
        fmt::format("GPU {} has lost count of its rows; check it with `episweep doctor`, or use {}",
                    device_.gpu.number, option("backend", "cpu")));
  }
  deliver_(point_, sums);
}

}  // namespace episweep::cuda
