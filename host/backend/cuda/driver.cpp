#include "host/backend/cuda/driver.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>

#include "host/backend/cuda/nvrtc.hpp"

namespace episweep::cuda {
namespace {

constexpr const char* after_a_fork =
    "CUDA does not work in a process that was forked from one that had used it, so start Python's "
    "workers with multiprocessing.get_context(\"spawn\")";

SharedLibrary load_driver() {
  std::string failure;
  const auto library = SharedLibrary::load({"libcuda.so.1"}, failure);
  if (!library) {
    throw EnvironmentError("no NVIDIA driver was found (" + failure + ")");
  }
  return *library;
}

}  // namespace

void require_driver() { load_driver(); }

void fail(const SharedLibrary& library, const char* call, int result) {
  const auto describe = [&](const char* symbol) -> std::string {
    const char* words = nullptr;
    auto* function = library.find<int(int, const char**)>(symbol);
    const bool known = function != nullptr && function(result, &words) == 0 && words != nullptr;
    return known ? words : "error " + std::to_string(result);
  };
  const std::string message = fmt::format("{} failed: {} ({})", call, describe("cuGetErrorString"),
                                          describe("cuGetErrorName"));
  if (result == error_out_of_memory) {
    throw OutOfMemory(message);
  }
  // This is all that the driver says if it was another library that used it before the fork.
  throw EnvironmentError(result == error_not_initialized ? message + ". " + after_a_fork : message);
}

Driver::Driver() : library_(load_driver()) {
  cuInit(0);
  cuDriverGetVersion(&version);
  if (version < oldest_cuda_major * 1000) {
    throw EnvironmentError(
        fmt::format("the NVIDIA driver is too old: it supports CUDA {}; update it to one for CUDA "
                    "{} or newer",
                    cuda_version_text(version), oldest_cuda_major));
  }
  int count = 0;
  cuDeviceGetCount(&count);
  for (int number = 0; number < count; ++number) {
    gpus.push_back(describe(number));
  }
  if (gpus.empty()) {
    throw EnvironmentError("the NVIDIA driver shows no GPU");
  }
}

Gpu Driver::describe(int number) const {
  Gpu gpu{.number = number};
  try {
    cuDeviceGet(&gpu.handle, number);
    const auto attribute = [&](int which) {
      int value = 0;
      cuDeviceGetAttribute(&value, which, gpu.handle);
      return value;
    };
    std::array<char, 256> name{};
    cuDeviceGetName(name.data(), name.size() - 1, gpu.handle);
    gpu.name = name.data();
    cuDeviceTotalMem(&gpu.memory, gpu.handle);
    gpu.architecture =
        attribute(attribute_capability_major) * 10 + attribute(attribute_capability_minor);
    gpu.multiprocessors = attribute(attribute_multiprocessors);
    gpu.threads_a_multiprocessor = attribute(attribute_threads_a_multiprocessor);
    gpu.kilohertz = attribute(attribute_kilohertz);
    gpu.float64_cost = attribute(attribute_float64_cost);
  } catch (const EnvironmentError& error) {
    gpu.fault = error.what();
  }
  return gpu;
}

const Driver& Driver::get() {
  static const Driver driver;
  static const pid_t process = ::getpid();
  if (::getpid() != process) {
    throw EnvironmentError(after_a_fork);
  }
  return driver;
}

}  // namespace episweep::cuda
