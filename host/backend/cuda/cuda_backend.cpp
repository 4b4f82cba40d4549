#include "host/backend/cuda/cuda_backend.hpp"

#include <fmt/core.h>

#include <deque>
#include <map>
#include <string>
#include <utility>

#include "host/backend/cuda/stream_worker.hpp"

namespace episweep {
namespace {

using cuda::streams_a_device;

class CudaBackend : public Backend {
 public:
  CudaBackend(const LoweredSweep& lowered, const Draws& draws, const Context& context) {
    const cuda::Driver& driver = cuda::Driver::get();
    const std::vector<int> numbers =
        context.devices.empty() ? context.node.gpus(driver.gpus.size()) : context.devices;
    std::map<int, DeviceCode> codes;
    for (const int number : numbers) {
      if (number >= std::ssize(driver.gpus)) {
        throw EnvironmentError(
            fmt::format("there is no GPU {}: the driver shows {}, numbered from 0", number,
                        driver.gpus.size()));
      }
      const cuda::Gpu& gpu = driver.gpus[static_cast<std::size_t>(number)];
      if (!codes.contains(gpu.architecture)) {
        codes[gpu.architecture] =
            compile_for_gpu(lowered, gpu.architecture, driver.version, context);
      }
      devices_.emplace_back(driver, gpu, lowered, draws, codes[gpu.architecture]);
    }
  }

  [[nodiscard]] Target target() const override { return Target::cuda; }
  [[nodiscard]] std::size_t workers() const override { return devices_.size() * streams_a_device; }
  [[nodiscard]] int order(std::size_t worker) const override { return device_of(worker).order; }

  [[nodiscard]] std::string description() const override {
    Names names;
    for (const cuda::Device& device : devices_) {
      names.push_back(fmt::format("GPU {} ({}, sm_{})", device.gpu.number, device.gpu.name,
                                  device.gpu.architecture));
    }
    return joined(names);
  }

  std::unique_ptr<Worker> make_worker(std::size_t worker) override {
    return cuda::make_stream_worker(device_of(worker), workers());
  }

 private:
  [[nodiscard]] const cuda::Device& device_of(std::size_t worker) const {
    return devices_[worker % devices_.size()];
  }

  std::deque<cuda::Device> devices_;
};

}  // namespace

std::unique_ptr<Backend> make_cuda_backend(const LoweredSweep& lowered, const Draws& draws,
                                           const Context& context) {
  return std::make_unique<CudaBackend>(lowered, draws, context);
}

}  // namespace episweep
