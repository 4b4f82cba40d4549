// One GPU with a problem's kernel and design loaded on it, shared by that GPU's streams.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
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
  std::size_t host_bytes;  // the first of those, which are all that cross the bus
  std::size_t parked_bytes;
  Owned<DeviceAddress> batch;
  Owned<DeviceAddress> parked;
  Owned<DeviceAddress> counters;
  Owned<std::byte*> host_batch;
  Owned<std::byte*> host_counters;
};

class Device {
 public:
  Device(const Driver& loaded_driver, Gpu found, const LoweredProblem& lowered,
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
                                                            std::size_t host_bytes,
                                                            std::size_t parked_bytes) const;

  /// Keeps them for any stream that next has work.
  void give_back(std::unique_ptr<StreamBuffers> buffers) const;

  /// With the device's addresses. The first call for some draws copies them there.
  [[nodiscard]] kernel::Design design_of(const Draws& draws, Handle stream) const;

  /// Makes room for so many records of beginnings, or frees it.
  void hold_beginnings(std::uint64_t records);

  const Driver& driver;
  const Gpu gpu;
  const KernelPlan plan;
  Handle draw = nullptr;
  std::vector<Handle> solvers;  // one for each pass
  std::vector<Handle> summers;  // one for each SummingStage, if the problem is summed
  kernel::SharedBeginnings beginnings{};
  std::size_t record_bytes = 1;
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
  const Item* upload(std::span<const Item> items, Handle stream) const;
  /// Runs a function of one thread whose first argument is where to put its answer.
  kernel::U32 ask(const char* name, Handle stream, std::vector<void*> arguments = {}) const;

  Owned<Handle> context_;
  Owned<Handle> module_;
  Owned<DeviceAddress> records_;
  std::uint64_t records_held_ = 0;
  mutable std::mutex mutex_;  // for all that follows
  mutable std::vector<Owned<DeviceAddress>> constants_;
  mutable std::map<const Draws*, kernel::Design> designs_;
  mutable std::vector<std::unique_ptr<StreamBuffers>> spare_;
};

}  // namespace episweep::cuda
