#include "host/backend/cuda/stream_worker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <thread>

#include "host/codegen/kernel_source.hpp"
#include "host/support/stop.hpp"

namespace episweep::cuda {
namespace {

using Clock = std::chrono::steady_clock;
using Counters = std::array<kernel::U32, 2>;

/// Enough that few threads sit idle while the batch's last rows end.
constexpr std::uint64_t rows_a_thread = 16;
constexpr std::size_t most_pinned_bytes = std::size_t{48} << 20U;

/// Far below a desktop's watchdog, which allows about 2 s, and short enough for Ctrl-C.
constexpr std::chrono::duration<double> launch_time{0.05};

/// Doubling is cautious, since the time that the last launch took is all that is known.
kernel::U32 next_budget(kernel::U32 budget, Clock::duration took) {
  const double factor = std::min(2.0, launch_time / std::max(took, Clock::duration(1)));
  return static_cast<kernel::U32>(std::clamp(budget * factor, 1.0, 1e6));
}

class StreamWorker : public Worker {
 public:
  StreamWorker(const Device& device, const Problem& problem, std::uint64_t block_rows,
               std::uint64_t fair_share)
      : device_(device), driver_(device.driver), problem_(problem), block_rows_(block_rows) {
    device.make_current();
    stream_ = new_stream(driver_);
    blocks_ = std::clamp<std::uint64_t>(device.resident_threads * rows_a_thread / block_rows, 1,
                                        fair_share);
    // Half of the free memory is left for the threads' local memory, and for other programs.
    const std::size_t share = device.free_memory / (2 * streams_a_device);
    while (blocks_ > 1 &&
           (batch_bytes() > most_pinned_bytes || batch_bytes() + parked_bytes() > share)) {
      blocks_ -= (blocks_ + 7) / 8;
    }
    const std::size_t work_a_step = std::size_t{100} * problem.equations.system.graph.size();
    full_budget_ = static_cast<kernel::U32>(std::max<std::size_t>(1, 200'000 / work_a_step));
  }

  StreamWorker(const StreamWorker&) = delete;
  StreamWorker& operator=(const StreamWorker&) = delete;
  ~StreamWorker() override { release(); }

  [[nodiscard]] std::uint64_t appetite() const override { return blocks_; }

  Batch solve(RowRange rows) override {
    while (true) {
      try {
        allocate();
        return solve_batch({rows.first, std::min(rows.count, blocks_ * block_rows_)});
      } catch (const OutOfMemory& error) {
        release();
        shrink(error);
      }
    }
  }

 private:
  struct Buffers {
    Owned<DeviceAddress> batch;
    Owned<DeviceAddress> parked;
    Owned<DeviceAddress> counters;
    Owned<std::byte*> host_batch;
    Owned<std::byte*> host_counters;
  };

  /// In whole CUDA blocks.
  [[nodiscard]] std::uint64_t threads_for(std::uint64_t rows) const {
    const std::uint64_t threads = std::min({rows, device_.resident_threads, most_threads_});
    return (threads + cuda_block_threads - 1) / cuda_block_threads * cuda_block_threads;
  }

  [[nodiscard]] std::size_t batch_bytes() const {
    return problem_.job.most_bytes(blocks_ * block_rows_);
  }

  [[nodiscard]] std::size_t parked_bytes() const {
    return threads_for(blocks_ * block_rows_) * device_.row_bytes;
  }

  void allocate() {
    if (!buffers_) {
      buffers_ = std::make_unique<Buffers>(
          Buffers{device_memory(driver_, batch_bytes()), device_memory(driver_, parked_bytes()),
                  device_memory(driver_, sizeof(Counters)), pinned_memory(driver_, batch_bytes()),
                  pinned_memory(driver_, sizeof(Counters))});
      ++device_.streams_with_memory;
    }
  }

  /// Work that is still queued may use the buffers.
  void release() {
    driver_.cuStreamSynchronize.quietly(stream_.get());
    if (buffers_) {
      buffers_.reset();
      --device_.streams_with_memory;
    }
  }

  /// Down to one block of the result file, and then to one CUDA block of threads.
  void shrink(const OutOfMemory& error) {
    const std::uint64_t threads = threads_for(block_rows_);
    if (blocks_ > 1) {
      blocks_ /= 2;
    } else if (threads > cuda_block_threads) {
      most_threads_ = threads / 2;
    } else if (device_.streams_with_memory > 0) {
      // The other stream goes on alone, and frees its memory when the queue is empty.
      std::this_thread::sleep_for(launch_time);
      throw_if_stopped();
      return;
    } else if (++failures_at_least_ <= 3) {
      std::this_thread::sleep_for(launch_time);
    } else {
      throw EnvironmentError(fmt::format(
          "{}, even for the smallest batch; free some of GPU {}'s memory, or use --backend cpu",
          error.what(), device_.gpu.number));
    }
    warn(fmt::format("GPU {} ran out of memory; trying again with {} on {}", device_.gpu.number,
                     counted(blocks_ * block_rows_, "row"),
                     counted(threads_for(blocks_ * block_rows_), "thread")));
  }

  Batch solve_batch(RowRange rows) {
    const Batch batch{problem_.job.layout(rows), buffers_->host_batch.get()};
    queue_inputs(batch);
    for (Handle solver : device_.solvers) {
      relay_until_done(
          solver, problem_.job.launch(batch.layout, buffers_->batch.get(), device_.save_times));
    }
    // The file takes the sampled parameters from the first scenario's rows alone.
    const std::size_t from = rows.first < problem_.sweep.samples() ? 0 : batch.layout.outputs;
    driver_.cuMemcpyDtoHAsync(batch.memory + from, buffers_->batch.get() + from,
                              batch.layout.bytes - from, stream_.get());
    driver_.cuStreamSynchronize(stream_.get());
    return batch;
  }

  void queue_inputs(const Batch& batch) {
    const RowRange rows = batch.layout.rows;
    const auto& rules = problem_.draws.rules();
    const std::size_t column_bytes = rows.count * sizeof(double);
    for (std::size_t input = 0; input < rules.size(); ++input) {
      if (rules[input].source == kernel::Source::host) {
        const std::size_t offset = batch.layout.inputs + input * column_bytes;
        problem_.draws.fill_column(input, rows, reinterpret_cast<double*>(batch.memory + offset));
        driver_.cuMemcpyHtoDAsync(buffers_->batch.get() + offset, batch.memory + offset,
                                  column_bytes, stream_.get());
      }
    }
    kernel::Design design = device_.design;
    kernel::U64 first = rows.first;
    auto count = static_cast<kernel::U32>(rows.count);
    DeviceAddress inputs = buffers_->batch.get() + batch.layout.inputs;
    device_.launch(device_.draw, rows.count, stream_.get(), {&design, &first, &count, &inputs});
  }

  void relay_until_done(Handle solver, kernel::Launch launch) {
    const DeviceAddress counters = buffers_->counters.get();
    const auto& seen = *reinterpret_cast<const Counters*>(buffers_->host_counters.get());
    const std::uint64_t threads = threads_for(launch.rows);
    kernel::Relay relay{std::bit_cast<void*>(buffers_->parked.get()),
                        std::bit_cast<kernel::U32*>(counters), 1, full_budget_};
    driver_.cuMemsetD32Async(counters, 0, 1, stream_.get());
    do {
      throw_if_stopped();
      const auto began = Clock::now();
      driver_.cuMemsetD32Async(counters + sizeof(kernel::U32), 0, 1, stream_.get());
      device_.launch(solver, threads, stream_.get(), {&launch, &relay});
      driver_.cuMemcpyDtoHAsync(buffers_->host_counters.get(), counters, sizeof(Counters),
                                stream_.get());
      driver_.cuStreamSynchronize(stream_.get());
      relay.first = 0;
      relay.budget = next_budget(relay.budget, Clock::now() - began);
      // A few long rows run fast, and the budget that suits them would be too long for a full GPU.
      if (std::uint64_t{seen[1]} * 2 >= threads_for(blocks_ * block_rows_)) {
        full_budget_ = relay.budget;
      }
    } while (seen[1] > 0);
  }

  const Device& device_;
  const Driver& driver_;
  const Problem& problem_;
  std::uint64_t block_rows_;
  std::uint64_t blocks_ = 1;
  std::uint64_t most_threads_ = ~std::uint64_t{0};
  int failures_at_least_ = 0;
  kernel::U32 full_budget_ = 1;  // steps a launch while every thread is busy
  Owned<Handle> stream_;
  std::unique_ptr<Buffers> buffers_;
};

}  // namespace

std::unique_ptr<Worker> make_stream_worker(const Device& device, const Problem& problem,
                                           std::uint64_t block_rows, std::uint64_t fair_share) {
  return std::make_unique<StreamWorker>(device, problem, block_rows, fair_share);
}

}  // namespace episweep::cuda
