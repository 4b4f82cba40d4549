// A strict stand-in for libcuda.so.1, for tests alone. cuda.h gives each function its signature and
// its versioned symbol, so the program must ask for exactly what the real library exports.
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <mutex>
#include <sstream>
#include <thread>

#include "tests/stand_in/machine.hpp"

namespace {

using namespace stand_in;

constexpr std::size_t reported_memory = std::size_t{1} << 30U;
constexpr int multiprocessors = 2;
constexpr unsigned char junk = 0xA5;

struct Machine {
  std::mutex mutex;
  pid_t initialised_in = 0;
  std::deque<Device> devices;
  std::map<const unsigned char*, std::vector<unsigned char>> pinned;
  std::map<std::string, int> calls;
  CUdeviceptr next_address = 0x4000'0000'0000'0000;  // the host cannot read there

  ~Machine() {
    std::size_t leaked = pinned.size();
    for (const Device& device : devices) {
      leaked += device.allocations.size() + device.streams.size() + device.modules.size() +
                device.events.size() + static_cast<std::size_t>(device.retained);
    }
    log("leaked " + std::to_string(leaked));
  }
} machine;

thread_local Device* current = nullptr;

int driver_version() {
  return std::stoi(setting("STAND_IN_VERSION", std::to_string(CUDA_VERSION)));
}

void inject_failure(const std::string& name) {
  const std::string plan = setting("STAND_IN_FAIL", "");
  const std::string due = name + ":" + std::to_string(++machine.calls[name]) + ":";
  if (plan.starts_with(due)) {
    const auto code = static_cast<CUresult>(std::stoi(plan.substr(due.size())));
    if (current != nullptr && code >= CUDA_ERROR_ILLEGAL_ADDRESS &&
        code != CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES) {
      current->sticky_error = code;
    }
    throw Failure{code};
  }
}

CUresult api(const std::string& name, const std::function<void()>& body) {
  const std::scoped_lock lock(machine.mutex);
  try {
    const bool may_be_first = name == "cuInit" || name == "cuDriverGetVersion";
    require(machine.initialised_in == ::getpid() || (machine.initialised_in == 0 && may_be_first),
            CUDA_ERROR_NOT_INITIALIZED);
    inject_failure(name);
    body();
    return CUDA_SUCCESS;
  } catch (const Failure& failure) {
    return failure.code;
  }
}

Device& context() {
  require(current != nullptr && current->retained > 0, CUDA_ERROR_INVALID_CONTEXT);
  require(current->sticky_error == CUDA_SUCCESS, current->sticky_error);
  return *current;
}

Device& device_at(CUdevice number) {
  require(number >= 0 && number < std::ssize(machine.devices), CUDA_ERROR_INVALID_DEVICE);
  return machine.devices[static_cast<std::size_t>(number)];
}

/// A handle is valid only in the context that made it.
template <class Item>
Item& owned(const std::map<const void*, std::unique_ptr<Item>>& items, const void* handle) {
  require(items.contains(handle), CUDA_ERROR_INVALID_HANDLE);
  return *items.at(handle);
}

template <class Handle, class Item>
Handle adopt(std::map<const void*, std::unique_ptr<Item>>& items, std::unique_ptr<Item> item) {
  auto* handle = reinterpret_cast<Handle>(item.get());
  items[handle] = std::move(item);
  return handle;
}

const Function& loaded_function(CUfunction handle) {
  for (const auto& [key, module] : context().modules) {
    for (const auto& [name, function] : module->functions) {
      if (static_cast<const void*>(&function) == handle) {
        return function;
      }
    }
  }
  throw Failure{CUDA_ERROR_INVALID_HANDLE};
}

bool is_pinned(const void* address, std::size_t size) {
  const auto* start = static_cast<const unsigned char*>(address);
  const auto after = machine.pinned.upper_bound(start);
  return after != machine.pinned.begin() &&
         start + size <= std::prev(after)->first + std::prev(after)->second.size();
}

unsigned char* device_bytes(CUdeviceptr address, std::size_t size) {
  unsigned char* bytes = context().find(address, size);
  require(bytes != nullptr, CUDA_ERROR_INVALID_VALUE);
  return bytes;
}

void queue(CUstream stream, std::function<void()> work) {
  owned(context().streams, stream).push_back(std::move(work));
}

/// The one lock is not fair, and other streams must get their turn.
CUresult waiting(CUresult result) {
  std::this_thread::sleep_for(std::chrono::milliseconds(2));
  return result;
}

void drain(CUstream handle, const std::function<bool()>& enough = [] { return false; }) {
  for (Stream& stream = owned(context().streams, handle); !stream.empty() && !enough();
       stream.pop_front()) {
    try {
      stream.front()();
    } catch (const Failure& failure) {
      current->sticky_error = failure.code;
      throw;
    }
  }
}

CUresult describe(CUresult error, const char** text, bool in_words) {
  static const std::map<CUresult, std::pair<const char*, const char*>> known{
      {CUDA_ERROR_INVALID_VALUE, {"CUDA_ERROR_INVALID_VALUE", "invalid argument"}},
      {CUDA_ERROR_OUT_OF_MEMORY, {"CUDA_ERROR_OUT_OF_MEMORY", "out of memory"}},
      {CUDA_ERROR_NO_DEVICE, {"CUDA_ERROR_NO_DEVICE", "no CUDA-capable device is detected"}},
      {CUDA_ERROR_INVALID_CONTEXT, {"CUDA_ERROR_INVALID_CONTEXT", "invalid device context"}},
      {CUDA_ERROR_INVALID_PTX, {"CUDA_ERROR_INVALID_PTX", "a PTX JIT compilation failed"}},
      {CUDA_ERROR_ILLEGAL_ADDRESS,
       {"CUDA_ERROR_ILLEGAL_ADDRESS", "an illegal memory access was encountered"}},
      {CUDA_ERROR_LAUNCH_FAILED, {"CUDA_ERROR_LAUNCH_FAILED", "unspecified launch failure"}}};
  const auto found = known.find(error);
  *text = nullptr;
  if (found == known.end()) {
    return CUDA_ERROR_INVALID_VALUE;
  }
  *text = in_words ? found->second.second : found->second.first;
  return CUDA_SUCCESS;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): cuda.h's are in another style.

CUresult cuGetErrorName(CUresult error, const char** text) { return describe(error, text, false); }
CUresult cuGetErrorString(CUresult error, const char** text) { return describe(error, text, true); }

/// NVRTC asks for this when it finds a driver, to use the driver's own cache of compiled code.
CUresult cuGetExportTable(const void** table, const CUuuid* /*id*/) {
  *table = nullptr;
  return CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuInit(unsigned flags) {
  return api("cuInit", [&] {
    require(flags == 0, CUDA_ERROR_INVALID_VALUE);
    log("cuInit");
    std::istringstream list(machine.initialised_in != 0 ? "" : setting("STAND_IN_DEVICES", "80"));
    for (std::string item; std::getline(list, item, ',');) {
      machine.devices.push_back({static_cast<int>(machine.devices.size()), std::stoi(item)});
    }
    require(!machine.devices.empty(), CUDA_ERROR_NO_DEVICE);
    machine.initialised_in = ::getpid();
  });
}

CUresult cuDriverGetVersion(int* version) {
  return api("cuDriverGetVersion", [&] { *version = driver_version(); });
}

CUresult cuDeviceGetCount(int* count) {
  return api("cuDeviceGetCount", [&] { *count = static_cast<int>(machine.devices.size()); });
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  return api("cuDeviceGet", [&] { *device = device_at(ordinal).number; });
}

CUresult cuDeviceGetName(char* name, int length, CUdevice device) {
  return api("cuDeviceGetName", [&] {
    std::snprintf(name, static_cast<std::size_t>(length), "Stand-in %d", device_at(device).number);
  });
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice device) {
  return api("cuDeviceGetAttribute", [&] {
    const std::map<CUdevice_attribute, int> known{
        {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device_at(device).architecture / 10},
        {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device_at(device).architecture % 10},
        {CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, multiprocessors},
        {CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR, 2048},
        {CU_DEVICE_ATTRIBUTE_CLOCK_RATE, std::stoi(setting("STAND_IN_CLOCK", "1410000"))},
        {CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO,
         device_at(device).architecture % 10 == 0 ? 2 : 64}};
    require(known.contains(attribute), CUDA_ERROR_INVALID_VALUE);
    *value = known.at(attribute);
  });
}

CUresult cuDeviceTotalMem(std::size_t* bytes, CUdevice device) {
  return api("cuDeviceTotalMem", [&] { *bytes = (device_at(device), reported_memory); });
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* handle, CUdevice device) {
  return api("cuDevicePrimaryCtxRetain", [&] {
    ++device_at(device).retained;
    *handle = reinterpret_cast<CUcontext>(&device_at(device));
  });
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  return api("cuDevicePrimaryCtxRelease", [&] {
    require(device_at(device).retained > 0, CUDA_ERROR_INVALID_CONTEXT);
    --device_at(device).retained;
  });
}

CUresult cuCtxGetCurrent(CUcontext* handle) {
  return api("cuCtxGetCurrent", [&] { *handle = reinterpret_cast<CUcontext>(current); });
}

CUresult cuCtxSetCurrent(CUcontext handle) {
  return api("cuCtxSetCurrent", [&] { current = reinterpret_cast<Device*>(handle); });
}

CUresult cuMemGetInfo(std::size_t* free, std::size_t* total) {
  return api("cuMemGetInfo", [&] {
    *free = reported_memory - context().allocated();
    *total = reported_memory;
  });
}

CUresult cuMemAlloc(CUdeviceptr* address, std::size_t bytes) {
  return api("cuMemAlloc", [&] {
    require(bytes > 0, CUDA_ERROR_INVALID_VALUE);
    const std::size_t room =
        std::stoull(setting("STAND_IN_MEMORY", std::to_string(reported_memory)));
    require(context().allocated() + bytes <= room, CUDA_ERROR_OUT_OF_MEMORY);
    *address = machine.next_address += CUdeviceptr{1} << 36U;
    context().allocations[*address].assign(bytes, junk);
  });
}

CUresult cuMemFree(CUdeviceptr address) {
  return api("cuMemFree",
             [&] { require(context().allocations.erase(address) == 1, CUDA_ERROR_INVALID_VALUE); });
}

CUresult cuMemAllocHost(void** address, std::size_t bytes) {
  return api("cuMemAllocHost", [&] {
    context();
    std::vector<unsigned char> memory(bytes, junk);
    unsigned char* start = memory.data();
    machine.pinned[start] = std::move(memory);
    *address = start;
  });
}

CUresult cuMemFreeHost(void* address) {
  return api("cuMemFreeHost", [&] {
    context();
    require(machine.pinned.erase(static_cast<unsigned char*>(address)) == 1,
            CUDA_ERROR_INVALID_VALUE);
  });
}

/// Pageable memory is staged before the call returns; pinned memory is read when the copy runs.
CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, std::size_t bytes, CUstream stream) {
  return api("cuMemcpyHtoDAsync", [&] {
    device_bytes(to, bytes);
    const bool pinned = is_pinned(from, bytes);
    queue(stream, [=, staged = std::string(static_cast<const char*>(from), pinned ? 0 : bytes)] {
      require(!pinned || is_pinned(from, bytes), CUDA_ERROR_INVALID_VALUE);
      std::memcpy(device_bytes(to, bytes), pinned ? from : staged.data(), bytes);
    });
  });
}

/// A copy to pageable memory would not overlap with anything, so it is refused.
CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, std::size_t bytes, CUstream stream) {
  return api("cuMemcpyDtoHAsync", [&] {
    device_bytes(from, bytes);
    log("to the host " + std::to_string(bytes));
    queue(stream, [=] {
      require(is_pinned(to, bytes), CUDA_ERROR_INVALID_VALUE);
      std::memcpy(to, device_bytes(from, bytes), bytes);
    });
  });
}

CUresult cuMemsetD32Async(CUdeviceptr to, unsigned value, std::size_t count, CUstream stream) {
  return api("cuMemsetD32Async", [&] {
    require(to % sizeof value == 0, CUDA_ERROR_INVALID_VALUE);
    queue(stream, [=] {
      std::fill_n(reinterpret_cast<unsigned*>(device_bytes(to, count * sizeof value)), count,
                  value);
    });
  });
}

CUresult cuModuleLoadData(CUmodule* handle, const void* image) {
  return api("cuModuleLoadData", [&] {
    *handle =
        adopt<CUmodule>(context().modules,
                        std::make_unique<Module>(image, context().architecture, driver_version()));
  });
}

CUresult cuModuleUnload(CUmodule handle) {
  return api("cuModuleUnload",
             [&] { require(context().modules.erase(handle) == 1, CUDA_ERROR_INVALID_HANDLE); });
}

CUresult cuModuleGetFunction(CUfunction* handle, CUmodule module, const char* name) {
  return api("cuModuleGetFunction", [&] {
    *handle = reinterpret_cast<CUfunction>(owned(context().modules, module).function(name));
  });
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function,
                                                     int block_size, std::size_t /*shared*/) {
  return api("cuOccupancyMaxActiveBlocksPerMultiprocessor", [&] {
    *blocks = block_size <= static_cast<int>(loaded_function(function).most_threads) ? 1 : 0;
  });
}

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute attribute, CUfunction function) {
  return api("cuFuncGetAttribute", [&] {
    require(attribute == CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, CUDA_ERROR_NOT_SUPPORTED);
    *value = static_cast<int>(loaded_function(function).local_bytes);
  });
}

CUresult cuEventCreate(CUevent* handle, unsigned flags) {
  return api("cuEventCreate", [&] {
    // One that spins would hold a core.
    require((flags & CU_EVENT_BLOCKING_SYNC) != 0, CUDA_ERROR_NOT_SUPPORTED);
    *handle = adopt<CUevent>(context().events, std::make_unique<CUstream>());
  });
}

CUresult cuEventDestroy(CUevent event) {
  return api("cuEventDestroy",
             [&] { require(context().events.erase(event) == 1, CUDA_ERROR_INVALID_HANDLE); });
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
  return api("cuEventRecord", [&] {
    queue(stream, [event] { owned(context().events, event) = nullptr; });
    owned(context().events, event) = stream;
  });
}

CUresult cuEventSynchronize(CUevent event) {
  return waiting(api("cuEventSynchronize", [&] {
    const CUstream& stream = owned(context().events, event);
    if (stream != nullptr) {
      drain(stream, [&] { return stream == nullptr; });
    }
  }));
}

CUresult cuStreamCreate(CUstream* handle, unsigned flags) {
  return api("cuStreamCreate", [&] {
    require(flags <= CU_STREAM_NON_BLOCKING, CUDA_ERROR_INVALID_VALUE);
    *handle = adopt<CUstream>(context().streams, std::make_unique<Stream>());
  });
}

CUresult cuStreamDestroy(CUstream stream) {
  return api("cuStreamDestroy", [&] {
    drain(stream);
    context().streams.erase(stream);
  });
}

CUresult cuStreamSynchronize(CUstream stream) {
  return waiting(api("cuStreamSynchronize", [&] { drain(stream); }));
}

CUresult cuLaunchKernel(CUfunction handle, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared,
                        CUstream stream, void** parameters, void** extra) {
  return api("cuLaunchKernel", [&] {
    const Function function = loaded_function(handle);
    inject_failure(function.name);
    require(grid_x >= 1 && grid_x < 1U << 31U && block_x >= 1 && block_x <= function.most_threads,
            CUDA_ERROR_INVALID_VALUE);
    require(grid_y * grid_z * block_y * block_z == 1 && shared == 0 && extra == nullptr,
            CUDA_ERROR_NOT_SUPPORTED);
    std::vector<std::vector<unsigned char>> copies;
    for (const unsigned* size = function.parameter_sizes; *size != 0; ++size) {
      const auto* bytes = static_cast<const unsigned char*>(*parameters++);
      copies.emplace_back(bytes, bytes + *size);
    }
    queue(stream, [=]() mutable {
      std::vector<void*> arguments;
      std::ranges::transform(copies, std::back_inserter(arguments),
                             [](auto& copy) { return copy.data(); });
      context().run(function, grid_x, block_x, arguments.data());
    });
    std::ostringstream line;
    line << "launch " << function.name << ' ' << context().number << ' ' << stream << ' '
         << grid_x * block_x;
    log(line.str());
  });
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
