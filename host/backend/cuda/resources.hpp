// Owners of what the driver hands out. All but Context need their context current on the thread.
#pragma once

#include <functional>
#include <utility>

#include "host/backend/cuda/driver.hpp"

namespace episweep::cuda {

template <class Value>
class Owned {
 public:
  Owned() = default;
  Owned(Value value, std::function<void(Value)> release)
      : value_(value), release_(std::move(release)) {}
  Owned(Owned&& other) noexcept
      : value_(other.value_), release_(std::exchange(other.release_, nullptr)) {}
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;

  Owned& operator=(Owned&& other) noexcept {
    std::swap(value_, other.value_);
    std::swap(release_, other.release_);
    return *this;
  }

  ~Owned() {
    if (release_) {
      release_(value_);
    }
  }

  [[nodiscard]] Value get() const { return value_; }

 private:
  Value value_{};
  std::function<void(Value)> release_;
};

inline Owned<Handle> primary_context(const Driver& driver, const Gpu& gpu) {
  Handle context = nullptr;
  driver.cuDevicePrimaryCtxRetain(&context, gpu.handle);
  return {context, [&driver, device = gpu.handle](Handle) {
            driver.cuDevicePrimaryCtxRelease.quietly(device);
          }};
}

/// It may be released on any thread.
inline Owned<Handle> loaded_module(const Driver& driver, Handle context, const std::string& image) {
  Handle module = nullptr;
  driver.cuCtxSetCurrent(context);
  driver.cuModuleLoadData(&module, image.c_str());
  return {module, [&driver, context](Handle loaded) {
            driver.cuCtxSetCurrent.quietly(context);
            driver.cuModuleUnload.quietly(loaded);
          }};
}

inline Owned<Handle> new_stream(const Driver& driver) {
  Handle stream = nullptr;
  driver.cuStreamCreate(&stream, stream_non_blocking);
  return {stream, [&driver](Handle made) { driver.cuStreamDestroy.quietly(made); }};
}

/// A thread that waits for it sleeps, where one that waits for a stream would spin.
inline Owned<Handle> blocking_event(const Driver& driver) {
  Handle event = nullptr;
  driver.cuEventCreate(&event, event_blocking_sync | event_disable_timing);
  return {event, [&driver](Handle made) { driver.cuEventDestroy.quietly(made); }};
}

inline Owned<DeviceAddress> device_memory(const Driver& driver, std::size_t bytes) {
  DeviceAddress address = 0;
  driver.cuMemAlloc(&address, bytes > 0 ? bytes : 1);
  return {address, [&driver](DeviceAddress held) { driver.cuMemFree.quietly(held); }};
}

inline Owned<std::byte*> pinned_memory(const Driver& driver, std::size_t bytes) {
  void* address = nullptr;
  driver.cuMemAllocHost(&address, bytes);
  return {static_cast<std::byte*>(address),
          [&driver](std::byte* held) { driver.cuMemFreeHost.quietly(held); }};
}

}  // namespace episweep::cuda
