#include "host/backend/cuda/cuda_backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <string>

#include "host/backend/cuda/stream_worker.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// Four keep an H100 busy. More only take longer to get their pinned memory, and to share the disk.
constexpr std::size_t least_streams_a_device = 2;
constexpr std::size_t most_streams_a_device = 4;

class CudaBackend : public Backend {
 public:
  CudaBackend(const LoweredProblem& lowered, const Context& context) {
    const cuda::Driver& driver = cuda::Driver::get();
    std::map<int, DeviceCode> codes;
    std::map<int, std::string> faults;
    for (const cuda::Gpu& gpu : chosen_gpus(context)) {
      try {
        if (!gpu.fault.empty()) {
          throw EnvironmentError(gpu.fault);
        }
        if (!codes.contains(gpu.architecture)) {
          codes[gpu.architecture] =
              compile_for_gpu(lowered, gpu.architecture, driver.version, context);
        }
        devices_.emplace_back(driver, gpu, lowered, codes[gpu.architecture]);
      } catch (const EnvironmentError& error) {
        if (!context.devices.empty()) {
          throw;
        }
        faults[gpu.number] = error.what();
      }
    }
    if (devices_.empty()) {
      throw EnvironmentError(faults.begin()->second);
    }
    for (const auto& [number, fault] : faults) {
      context.warn(Concern::machine, fmt::format("GPU {} is left out: {}", number, fault));
    }
    streams_a_device_ = std::clamp(static_cast<std::size_t>(context.threads) / devices_.size(),
                                   least_streams_a_device, most_streams_a_device);
  }

  [[nodiscard]] Target target() const override { return Target::cuda; }
  [[nodiscard]] std::size_t workers() const override { return devices_.size() * streams_a_device_; }
  [[nodiscard]] const KernelPlan& plan(std::size_t worker) const override {
    return device_of(worker).plan;
  }

  [[nodiscard]] std::string description() const override {
    Names names;
    for (const cuda::Device& device : devices_) {
      names.push_back(fmt::format("GPU {} ({}, sm_{})", device.gpu.number, device.gpu.name,
                                  device.gpu.architecture));
    }
    return joined(names);
  }

  std::unique_ptr<Worker> make_worker(std::size_t worker) override {
    return cuda::make_stream_worker(device_of(worker), worker, workers(), streams_a_device_);
  }

  [[nodiscard]] std::size_t memories() const override { return devices_.size(); }

  /// The streams leave half of the free memory alone.
  [[nodiscard]] std::uint64_t room_for_beginnings() const override {
    std::uint64_t room = UINT32_MAX;
    for (const cuda::Device& device : devices_) {
      room = std::min<std::uint64_t>(room, device.free_memory / 8 / device.record_bytes);
    }
    return room;
  }

  void hold_beginnings(std::uint64_t records) override {
    for (cuda::Device& device : devices_) {
      try {
        device.hold_beginnings(records);
      } catch (const cuda::OutOfMemory& error) {
        throw EnvironmentError(
            fmt::format("{}, for the shared beginnings; free some of GPU {}'s memory, or use {}",
                        error.what(), device.gpu.number, option("backend", "cpu")));
      }
    }
  }

 private:
  [[nodiscard]] const cuda::Device& device_of(std::size_t worker) const {
    return devices_[worker % devices_.size()];
  }

  std::deque<cuda::Device> devices_;
  std::size_t streams_a_device_ = least_streams_a_device;
};

}  // namespace

std::vector<cuda::Gpu> chosen_gpus(const Context& context) {
  const std::vector<cuda::Gpu>& all = cuda::Driver::get().gpus;
  std::vector<cuda::Gpu> chosen;
  for (const int number :
       context.devices.empty() ? context.node.gpus(all.size()) : context.devices) {
    if (number >= std::ssize(all)) {
      throw EnvironmentError(fmt::format("there is no GPU {}: the driver shows {}, numbered from 0",
                                         number, all.size()));
    }
    chosen.push_back(all[static_cast<std::size_t>(number)]);
  }
  return chosen;
}

std::unique_ptr<Backend> make_cuda_backend(const LoweredProblem& lowered, const Context& context) {
  return std::make_unique<CudaBackend>(lowered, context);
}

}  // namespace episweep
