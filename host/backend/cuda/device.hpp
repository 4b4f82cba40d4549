// One GPU with a problem's kernel and design loaded on it, shared by that GPU's streams.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "host/backend/backend.hpp"
#include "host/backend/cuda/device_code.hpp"
#include "host/backend/cuda/resources.hpp"

namespace episweep::cuda {

/// The memory that a stream needs for its batches.
struct StreamBuffers {
  std::size_t batch_bytes;
  std::size_t parked_bytes;
  Owned<DeviceAddress> batch;
  Owned<DeviceAddress> parked;
  Owned<DeviceAddress> counters;
  Owned<std::byte*> host_batch;
  Owned<std::byte*> host_counters;
};

class Device {
 public:
  Device(const Driver& loaded_driver, Gpu found, const LoweredProblem& lowered, const Draws& draws,
         const DeviceCode& code);
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  /// Only for the engine's own threads, since it stays so.
  void make_current() const { driver.cuCtxSetCurrent(context_.get()); }

  /// Queues `function` on as many whole blocks as `threads` need.
  void launch(Handle function, std::uint64_t threads, Handle stream,
              std::vector<void*> arguments) const;

  /// Spare buffers that are large enough; or else new ones, once all the spare ones are freed.
  [[nodiscard]] std::unique_ptr<StreamBuffers> take_buffers(std::size_t batch_bytes,
                                                            std::size_t parked_bytes) const;

  /// Keeps them for any stream that next has work.
  void give_back(std::unique_ptr<StreamBuffers> buffers) const;

  const Driver& driver;
  const Gpu gpu;
  const KernelPlan plan;
  Handle draw = nullptr;
  std::vector<Handle> solvers;  // one for each pass
  kernel::Design design{};      // with the device's addresses
  kernel::SharedData shared{};
  std::size_t graph_nodes = 0;         // a measure of the work in one step
  std::size_t row_bytes = 0;           // of a parked row
  std::uint64_t resident_threads = 0;  // how many of the solver's threads run at once
  std::size_t free_memory = 0;         // before any stream took its share, less the threads' stacks
  mutable std::atomic<int> streams_with_memory = 0;

 private:
  void set_stacks_aside();
  [[nodiscard]] Handle function(const char* name) const;

  template <class Item>
  const Item* upload(std::span<const Item> items, Handle stream);

  Owned<Handle> context_;
  Owned<Handle> module_;
  std::vector<Owned<DeviceAddress>> constants_;
  mutable std::mutex spare_mutex_;
  mutable std::vector<std::unique_ptr<StreamBuffers>> spare_;
};

}  // namespace episweep::cuda
