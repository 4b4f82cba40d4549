#include "host/backend/cuda/stream_worker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <thread>
#include <utility>

#include "host/backend/cuda/device_sums.hpp"
#include "host/codegen/kernel_source.hpp"
#include "host/support/options.hpp"
#include "host/support/process.hpp"

namespace episweep::cuda {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;
using Counters = std::array<kernel::U32, 2>;

/// Enough that few threads sit idle while the batch's last rows end.
constexpr std::uint64_t rows_a_team = 16;
/// Adding up a batch takes some milliseconds however few rows it has, since a thread takes a chunk.
constexpr std::uint64_t summed_rows_a_team = 64;
constexpr std::size_t most_pinned_bytes = std::size_t{48} << 20U;
constexpr std::size_t most_unpinned_bytes = std::size_t{1} << 30U;

/// A point with fewer samples has rows that are smaller than its accumulators.
constexpr std::uint64_t least_samples_summed = 1024;

constexpr Seconds wait_for_memory{0.05};

/// Far below a desktop's watchdog, which allows about 2 s, and short enough for Ctrl-C.
Seconds wanted_launch_time() {
  const std::string text = environment("EPISWEEP_LAUNCH_MS").value_or("50");
  const auto milliseconds = parse_number(text);
  if (!milliseconds || !(*milliseconds >= 0)) {
    throw InputError("EPISWEEP_LAUNCH_MS is '" + text + "'; set it to a number of milliseconds");
  }
  return Seconds(*milliseconds / 1000);
}

/// Doubling is cautious, since the time that the last launch took is all that is known.
kernel::U32 next_budget(kernel::U32 budget, Clock::duration took, Seconds wanted) {
  const double factor = std::min(2.0, wanted / std::max(took, Clock::duration(1)));
  return static_cast<kernel::U32>(std::clamp(budget * factor, 1.0, 1e6));
}

std::uint64_t fewer(std::uint64_t blocks) { return blocks - (blocks + 7) / 8; }

class StreamWorker : public Worker {
 public:
  StreamWorker(const Device& device, std::size_t number, std::size_t streams,
               std::size_t streams_a_device)
      : device_(device),
        driver_(device.driver),
        number_(number),
        streams_(streams),
        // Half of the free memory is left for other programs.
        memory_share_(device.free_memory / (2 * streams_a_device)),
        full_budgets_(device.solvers.size(), static_cast<kernel::U32>(std::max<std::size_t>(
                                                 1, 20'000 / device.graph_nodes))) {
    device.make_current();
    stream_ = new_stream(driver_);
    done_ = blocking_event(driver_);
  }

  void begin(const Request& request) override {
    request_ = &request;
    block_rows_ = request.block_rows;
    failures_at_least_ = 0;
    lacks_paths_ = request.paths != nullptr && !request.paths->words().empty();
    device_.make_current();
    const SumsWanted* sums = request.sums;
    is_summing_ = sums != nullptr && sums->plan.samples >= least_samples_summed &&
                  sums->plan.quantities() > 0 && has_room_to_sum_;
    const std::uint64_t fair_share = (request.blocks + streams_ - 1) / streams_;
    blocks_ = std::clamp<std::uint64_t>(threads_for(UINT32_MAX) / device_.plan.team *
                                            (is_summing_ ? summed_rows_a_team : rows_a_team) /
                                            block_rows_,
                                        1, std::min(fair_share, most_blocks_));
    // The rows that keep no trajectories begin here. Those that do get smaller batches.
    const std::uint64_t lightest = std::min(request.source.keep, request.source.samples);
    while (blocks_ > 1 && bytes_of({lightest, blocks_ * block_rows_}) > room()) {
      blocks_ = fewer(blocks_);
    }
  }

  void end() noexcept override {
    if (auto buffers = release()) {
      device_.give_back(std::move(buffers));
    }
    sums_.reset();
  }

  void flush() override {
    if (sums_) {
      sums_->flush();
    }
  }

  [[nodiscard]] std::uint64_t preferred_blocks() const override { return blocks_; }

  Batch solve(RowRange rows) override {
    while (true) {
      try {
        allocate();
        return solve_batch(as_many_as_fit(rows));
      } catch (const OutOfMemory& error) {
        release();
        is_summing_ ? sum_on_host() : shrink(error);
      }
    }
  }

 private:
  /// In whole CUDA blocks. Rows with large matrices get no more than half the memory holds.
  [[nodiscard]] std::uint64_t threads_for(std::uint64_t rows) const {
    const std::uint64_t blocks_held = memory_share_ / 2 / (device_.row_bytes * cuda_block_threads);
    const std::uint64_t threads =
        std::min({rows * device_.plan.team, device_.resident_threads, most_threads_,
                  std::max<std::uint64_t>(blocks_held, 1) * cuda_block_threads});
    return (threads + cuda_block_threads - 1) / cuda_block_threads * cuda_block_threads;
  }

  [[nodiscard]] std::size_t bytes_of(RowRange rows) const {
    return request_->format.layout(request_->source, rows).bytes;
  }

  /// For a batch, unless one block takes more.
  [[nodiscard]] std::size_t room() const {
    const std::size_t left = memory_share_ - std::min(memory_share_, parked_bytes());
    return is_summing_ ? std::min(most_unpinned_bytes, left / 2)
                       : std::min(most_pinned_bytes, left);
  }

  [[nodiscard]] std::size_t batch_bytes() const {
    const auto most_of = [&](std::uint64_t blocks) {
      return request_->format.most_bytes(request_->source, blocks * block_rows_);
    };
    return std::clamp(room(), most_of(1), most_of(blocks_));
  }

  [[nodiscard]] RowRange as_many_as_fit(RowRange rows) const {
    for (std::uint64_t blocks = blocks_;; blocks = fewer(blocks)) {
      rows.count = std::min(rows.count, blocks * block_rows_);
      if (blocks == 1 || bytes_of(rows) <= buffers_->batch_bytes) {
        return rows;
      }
    }
  }

  [[nodiscard]] std::size_t parked_bytes() const {
    return threads_for(blocks_ * block_rows_) * device_.row_bytes;
  }

  void wait() {
    driver_.cuEventRecord(done_.get(), stream_.get());
    driver_.cuEventSynchronize(done_.get());
  }

  void allocate() {
    if (!buffers_) {
      const std::size_t of_inputs =
          request_->format.layout(request_->source, {0, blocks_ * block_rows_}).outputs;
      buffers_ = device_.take_buffers(
          batch_bytes(), is_summing_ ? std::min(of_inputs, batch_bytes()) : batch_bytes(),
          parked_bytes());
      ++device_.streams_with_memory;
    }
    if (lacks_paths_) {
      copy_paths(std::as_bytes(request_->paths->words()));
    }
    if (is_summing_ && !sums_) {
      sums_.emplace(
          device_, stream_.get(), [this] { wait(); }, request_->sums->plan,
          std::bind_front(request_->sums->deliver, number_));
    }
  }

  void copy_paths(std::span<const std::byte> bytes) {
    if (bytes.size() > path_bytes_) {
      paths_ = device_memory(driver_, 2 * bytes.size());
      path_bytes_ = 2 * bytes.size();
    }
    driver_.cuMemcpyHtoDAsync(paths_.get(), bytes.data(), bytes.size(), stream_.get());
    shared_.paths = std::bit_cast<const double*>(paths_.get());
    lacks_paths_ = false;
  }

  /// The sums are the same to the bit.
  void sum_on_host() {
    flush();
    sums_.reset();
    is_summing_ = has_room_to_sum_ = false;
    request_->context.warn(
        Concern::machine,
        fmt::format("GPU {} has too little memory to add up its rows, so the host does that",
                    device_.gpu.number));
  }

  /// Work that is still queued may use the buffers.
  std::unique_ptr<StreamBuffers> release() {
    driver_.cuStreamSynchronize.quietly(stream_.get());
    if (buffers_) {
      --device_.streams_with_memory;
    }
    return std::move(buffers_);
  }

  /// Down to one block of the result file, and then to one CUDA block of threads.
  void shrink(const OutOfMemory& error) {
    const std::uint64_t threads = threads_for(block_rows_);
    if (blocks_ > 1) {
      most_blocks_ = blocks_ /= 2;
    } else if (threads > cuda_block_threads) {
      most_threads_ = threads / 2;
    } else if (device_.streams_with_memory > 0) {
      // Other streams go on without it, and hand on their memory when the queue is empty.
      std::this_thread::sleep_for(wait_for_memory);
      request_->stop.throw_if_requested();
      return;
    } else if (++failures_at_least_ <= 3) {
      std::this_thread::sleep_for(wait_for_memory);
    } else {
      throw EnvironmentError(
          fmt::format("{}, even for the smallest batch; free some of GPU {}'s memory, or use {}",
                      error.what(), device_.gpu.number, option("backend", "cpu")));
    }
    request_->context.warn(Concern::machine,
                           fmt::format("GPU {} ran out of memory; trying again with {} on {}",
                                       device_.gpu.number, counted(blocks_ * block_rows_, "row"),
                                       counted(threads_for(blocks_ * block_rows_), "thread")));
  }

  Batch solve_batch(RowRange rows) {
    const RowSource& source = request_->source;
    const Batch batch{request_->format.layout(source, rows), buffers_->host_batch.get()};
    queue_inputs(batch);
    const kernel::SharedBeginnings beginnings = queue_places(batch);
    for (std::size_t pass = 0; pass < device_.solvers.size(); ++pass) {
      launch_until_done(pass, launch_for(request_->settings, source, batch.layout,
                                         buffers_->batch.get(), shared_, beginnings));
    }
    if (beginnings.are_made != 0 || is_summing_) {
      return {is_summing_ ? add_up(batch.layout) : batch.layout, nullptr};
    }
    // The file takes the sampled parameters from the first scenario's rows alone.
    const std::size_t from =
        source.is_drawn() && rows.first < source.samples ? 0 : batch.layout.outputs;
    driver_.cuMemcpyDtoHAsync(batch.memory + from, buffers_->batch.get() + from,
                              batch.layout.bytes - from, stream_.get());
    wait();
    return batch;
  }

  /// Returns the layout with the rows that it has added up, which are fewer if memory ran out.
  BatchLayout add_up(BatchLayout layout) {
    std::uint64_t added = 0;
    try {
      for_each_segment(request_->sums->plan, layout, buffers_->batch.get(),
                       [&](std::uint64_t point, const kernel::Segment& segment) {
                         sums_->add(point, segment);
                         added += segment.rows;
                       });
    } catch (const OutOfMemory&) {
      release();
      sum_on_host();
    }
    layout.rows.count = added;
    return layout;
  }

  kernel::SharedBeginnings queue_places(const Batch& batch) {
    const Sharing* sharing = request_->sharing;
    if (sharing == nullptr) {
      return {};
    }
    std::byte* places = batch.memory + batch.layout.places;
    sharing->place(batch.layout.rows, reinterpret_cast<std::uint32_t*>(places));
    driver_.cuMemcpyHtoDAsync(buffers_->batch.get() + batch.layout.places, places,
                              batch.layout.rows.count * sizeof(std::uint32_t), stream_.get());
    kernel::SharedBeginnings beginnings = device_.beginnings;
    beginnings.are_made = sharing->makes_records ? 1 : 0;
    return beginnings;
  }

  void queue_inputs(const Batch& batch) {
    const RowRange rows = batch.layout.rows;
    const RowSource& source = request_->source;
    const std::size_t column_bytes = rows.count * sizeof(double);
    const auto upload = [&](std::size_t offset, std::size_t bytes) {
      driver_.cuMemcpyHtoDAsync(buffers_->batch.get() + offset, batch.memory + offset, bytes,
                                stream_.get());
    };
    if (!source.is_drawn()) {
      source.fill(rows, reinterpret_cast<double*>(batch.memory + batch.layout.inputs));
      if (request_->format.inputs() > 0) {
        upload(batch.layout.inputs, request_->format.inputs() * column_bytes);
      }
      return;
    }
    const auto& rules = source.draws->rules();
    for (std::size_t input = 0; input < rules.size(); ++input) {
      if (rules[input].source == kernel::Source::host) {
        const std::size_t offset = batch.layout.inputs + input * column_bytes;
        source.draws->fill_column(input, rows, reinterpret_cast<double*>(batch.memory + offset));
        upload(offset, column_bytes);
      }
    }
    kernel::Design design = device_.design_of(*source.draws, stream_.get());
    kernel::U64 first = rows.first;
    auto count = static_cast<kernel::U32>(rows.count);
    DeviceAddress inputs = buffers_->batch.get() + batch.layout.inputs;
    device_.launch(device_.draw, rows.count, stream_.get(), {&design, &first, &count, &inputs});
  }

  void launch_until_done(std::size_t pass, kernel::Launch launch) {
    const DeviceAddress counters = buffers_->counters.get();
    const auto& seen = *reinterpret_cast<const Counters*>(buffers_->host_counters.get());
    const std::uint64_t threads = threads_for(launch.rows);
    kernel::Continuation continuation{std::bit_cast<void*>(buffers_->parked.get()),
                                      std::bit_cast<kernel::U32*>(counters), 1,
                                      full_budgets_[pass]};
    driver_.cuMemsetD32Async(counters, 0, 1, stream_.get());
    do {
      request_->stop.throw_if_requested();
      const auto began = Clock::now();
      driver_.cuMemsetD32Async(counters + sizeof(kernel::U32), 0, 1, stream_.get());
      device_.launch(device_.solvers[pass], threads, stream_.get(), {&launch, &continuation});
      driver_.cuMemcpyDtoHAsync(buffers_->host_counters.get(), counters, sizeof(Counters),
                                stream_.get());
      wait();
      continuation.first = 0;
      continuation.budget = next_budget(continuation.budget, Clock::now() - began, launch_time_);
      // A few long rows run fast, and the budget that suits them would be too long for a full GPU.
      if (std::uint64_t{seen[1]} * 2 >= threads_for(blocks_ * block_rows_)) {
        full_budgets_[pass] = continuation.budget;
      }
    } while (seen[1] > 0);
  }

  const Device& device_;
  const Driver& driver_;
  std::size_t number_;
  std::size_t streams_;
  std::size_t memory_share_;
  std::vector<kernel::U32> full_budgets_;  // for each pass, steps a launch while all threads work
  Seconds launch_time_ = wanted_launch_time();
  const Request* request_ = nullptr;
  std::uint64_t block_rows_ = 1;
  std::uint64_t most_blocks_ = ~std::uint64_t{0};  // since memory ran out
  std::uint64_t blocks_ = 1;
  std::uint64_t most_threads_ = ~std::uint64_t{0};
  int failures_at_least_ = 0;
  Owned<Handle> stream_;
  Owned<Handle> done_;
  std::unique_ptr<StreamBuffers> buffers_;
  kernel::SharedData shared_ = device_.shared;
  Owned<DeviceAddress> paths_;
  std::size_t path_bytes_ = 0;
  bool lacks_paths_ = false;
  bool has_room_to_sum_ = true;
  bool is_summing_ = false;
  std::optional<DeviceSums> sums_;
};

}  // namespace

std::unique_ptr<Worker> make_stream_worker(const Device& device, std::size_t number,
                                           std::size_t streams, std::size_t streams_a_device) {
  return std::make_unique<StreamWorker>(device, number, streams, streams_a_device);
}

}  // namespace episweep::cuda
