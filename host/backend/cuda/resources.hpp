// Owners of what the driver hands out. They are made with their context current on the thread, and
// may be released on any thread.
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

/// Makes a context current, and then puts back the one that was. The thread may be a caller's, on
/// which another library, such as PyTorch, has its own.
class CurrentContext {
 public:
  CurrentContext(const Driver& driver, Handle context) noexcept : driver_(driver) {
    driver.cuCtxGetCurrent.quietly(&before_);
    driver.cuCtxSetCurrent.quietly(context);
  }
  CurrentContext(const CurrentContext&) = delete;
  CurrentContext& operator=(const CurrentContext&) = delete;
  ~CurrentContext() { driver_.cuCtxSetCurrent.quietly(before_); }

 private:
  const Driver& driver_;
  Handle before_ = nullptr;
};

/// Owns a value of the current context, which `release` frees.
template <class Value, class Release>
Owned<Value> owned_in_context(const Driver& driver, Value value, const Release& release) {
  Handle context = nullptr;
  driver.cuCtxGetCurrent.quietly(&context);
  return {value, [&driver, &release, context](Value held) {
            const CurrentContext current(driver, context);
            release.quietly(held);
          }};
}

inline Owned<Handle> primary_context(const Driver& driver, const Gpu& gpu) {
  Handle context = nullptr;
  driver.cuDevicePrimaryCtxRetain(&context, gpu.handle);
  return {context, [&driver, device = gpu.handle](Handle) {
            driver.cuDevicePrimaryCtxRelease.quietly(device);
          }};
}

inline Owned<Handle> loaded_module(const Driver& driver, const std::string& image) {
  Handle module = nullptr;
  driver.cuModuleLoadData(&module, image.c_str());
  return owned_in_context(driver, module, driver.cuModuleUnload);
}

inline Owned<Handle> new_stream(const Driver& driver) {
  Handle stream = nullptr;
  driver.cuStreamCreate(&stream, stream_non_blocking);
  return owned_in_context(driver, stream, driver.cuStreamDestroy);
}

/// A thread that waits for it sleeps, where one that waits for a stream would spin.
inline Owned<Handle> blocking_event(const Driver& driver) {
  Handle event = nullptr;
  driver.cuEventCreate(&event, event_blocking_sync | event_disable_timing);
  return owned_in_context(driver, event, driver.cuEventDestroy);
}

inline Owned<DeviceAddress> device_memory(const Driver& driver, std::size_t bytes) {
  DeviceAddress address = 0;
  driver.cuMemAlloc(&address, bytes > 0 ? bytes : 1);
  return owned_in_context(driver, address, driver.cuMemFree);
}

inline Owned<std::byte*> pinned_memory(const Driver& driver, std::size_t bytes) {
  void* address = nullptr;
  driver.cuMemAllocHost(&address, bytes > 0 ? bytes : 1);
  return owned_in_context(driver, static_cast<std::byte*>(address), driver.cuMemFreeHost);
}

}  // namespace episweep::cuda
