// The CUDA driver API, loaded at run time. Its few types and constants are restated here, so that
// the program builds without the toolkit; tests/backend/driver_api_test.cpp holds them to cuda.h.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/shared_library.hpp"

namespace episweep::cuda {

using Handle = void*;
using DeviceAddress = unsigned long long;

constexpr int error_out_of_memory = 2;
constexpr int error_not_initialized = 3;
constexpr unsigned stream_non_blocking = 1;
constexpr unsigned event_blocking_sync = 1;
constexpr unsigned event_disable_timing = 2;
constexpr int function_local_bytes = 3;
constexpr int attribute_kilohertz = 13;
constexpr int attribute_multiprocessors = 16;
constexpr int attribute_threads_a_multiprocessor = 39;
constexpr int attribute_capability_major = 75;
constexpr int attribute_capability_minor = 76;
constexpr int attribute_float64_cost = 87;

/// Each function's name in cuda.h, the version suffix of its symbol, and its parameters.
#define EPISWEEP_DRIVER_FUNCTIONS(X)                                                        \
  X(cuInit, "", unsigned)                                                                   \
  X(cuDriverGetVersion, "", int*)                                                           \
  X(cuDeviceGetCount, "", int*)                                                             \
  X(cuDeviceGet, "", int*, int)                                                             \
  X(cuDeviceGetName, "", char*, int, int)                                                   \
  X(cuDeviceGetAttribute, "", int*, int, int)                                               \
  X(cuDeviceTotalMem, "_v2", std::size_t*, int)                                             \
  X(cuDevicePrimaryCtxRetain, "", Handle*, int)                                             \
  X(cuDevicePrimaryCtxRelease, "_v2", int)                                                  \
  X(cuCtxGetCurrent, "", Handle*)                                                           \
  X(cuCtxSetCurrent, "", Handle)                                                            \
  X(cuMemGetInfo, "_v2", std::size_t*, std::size_t*)                                        \
  X(cuMemAlloc, "_v2", DeviceAddress*, std::size_t)                                         \
  X(cuMemFree, "_v2", DeviceAddress)                                                        \
  X(cuMemAllocHost, "_v2", void**, std::size_t)                                             \
  X(cuMemFreeHost, "", void*)                                                               \
  X(cuMemcpyHtoDAsync, "_v2", DeviceAddress, const void*, std::size_t, Handle)              \
  X(cuMemcpyDtoHAsync, "_v2", void*, DeviceAddress, std::size_t, Handle)                    \
  X(cuMemsetD32Async, "", DeviceAddress, unsigned, std::size_t, Handle)                     \
  X(cuModuleLoadData, "", Handle*, const void*)                                             \
  X(cuModuleUnload, "", Handle)                                                             \
  X(cuModuleGetFunction, "", Handle*, Handle, const char*)                                  \
  X(cuFuncGetAttribute, "", int*, int, Handle)                                              \
  X(cuOccupancyMaxActiveBlocksPerMultiprocessor, "", int*, Handle, int, std::size_t)        \
  X(cuStreamCreate, "", Handle*, unsigned)                                                  \
  X(cuStreamDestroy, "_v2", Handle)                                                         \
  X(cuStreamSynchronize, "", Handle)                                                        \
  X(cuEventCreate, "", Handle*, unsigned)                                                   \
  X(cuEventDestroy, "_v2", Handle)                                                          \
  X(cuEventRecord, "", Handle, Handle)                                                      \
  X(cuEventSynchronize, "", Handle)                                                         \
  X(cuLaunchKernel, "", Handle, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, \
    unsigned, Handle, void**, void**)

struct OutOfMemory : EnvironmentError {
  using EnvironmentError::EnvironmentError;
};

/// Throws with the call's name and the driver's own words.
[[noreturn]] void fail(const SharedLibrary& library, const char* call, int result);

/// A driver function that throws when it fails.
template <class... Parameters>
class Call {
 public:
  Call(const SharedLibrary& library, const char* name, const char* symbol)
      : library_(library), name_(name), function_(library.find<int(Parameters...)>(symbol)) {
    if (function_ == nullptr) {
      throw EnvironmentError("the NVIDIA driver is too old: it lacks " + std::string(symbol) +
                             "; update it to one for CUDA 12 or newer");
    }
  }

  void operator()(Parameters... arguments) const {
    if (const int result = function_(arguments...); result != 0) {
      fail(library_, name_, result);
    }
  }

  /// For clean-up, which must go on after an error that has been reported.
  void quietly(Parameters... arguments) const noexcept { function_(arguments...); }

 private:
  SharedLibrary library_;
  const char* name_;
  int (*function_)(Parameters...);
};

struct Gpu {
  int number = 0;  // among those that CUDA_VISIBLE_DEVICES shows
  int handle = 0;
  std::string name;
  int architecture = 0;
  int multiprocessors = 0;
  int threads_a_multiprocessor = 0;
  int kilohertz = 0;
  int float64_cost = 0;  // the rate of float32 over that of float64
  std::size_t memory = 0;
  std::string fault;  // why the driver could not describe it; else empty
};

/// Throws an EnvironmentError if there is no driver. It starts no GPU, which can take a second.
void require_driver();

class Driver {
  SharedLibrary library_;

 public:
  /// Throws an EnvironmentError that says why, if there is no driver or no GPU, or if this process
  /// was forked from one that had used them.
  static const Driver& get();

#define EPISWEEP_DECLARE(name, suffix, ...) Call<__VA_ARGS__> name{library_, #name, #name suffix};
  EPISWEEP_DRIVER_FUNCTIONS(EPISWEEP_DECLARE)
#undef EPISWEEP_DECLARE

  int version = 0;
  std::vector<Gpu> gpus;

 private:
  Driver();
  [[nodiscard]] Gpu describe(int number) const;
};

}  // namespace episweep::cuda
