#include "host/backend/cuda/device.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "host/codegen/kernel_source.hpp"

namespace episweep::cuda {

template <class Item>
const Item* Device::upload(std::span<const Item> items, Handle stream) {
  constants_.push_back(device_memory(driver, items.size_bytes()));
  const DeviceAddress address = constants_.back().get();
  if (!items.empty()) {
    driver.cuMemcpyHtoDAsync(address, items.data(), items.size_bytes(), stream);
  }
  return std::bit_cast<const Item*>(address);
}

Device::Device(const Driver& loaded_driver, Gpu found, const LoweredSweep& lowered,
               const Draws& draws, const DeviceCode& code)
    : driver(loaded_driver),
      gpu(std::move(found)),
      order(code.order),
      context_(primary_context(driver, gpu)),
      module_(loaded_module(driver, context_.get(), code.image())) {
  draw = function(draw_symbol);
  for (std::size_t pass = 0; pass < lowered.sweep.solver.steppers().size(); ++pass) {
    solvers.push_back(function(solve_symbols.at(pass)));
  }

  const auto stream = new_stream(driver);
  design = draws.design();
  design.rules = upload(std::span(draws.rules()), stream.get());
  design.table = upload(std::span(draws.table()), stream.get());
  design.directions = upload(std::span(draws.directions()), stream.get());
  const std::vector<std::byte> tables = episweep::time_tables(lowered);
  time_tables = std::bit_cast<DeviceAddress>(upload(std::span(tables), stream.get()));
  graph_nodes = lowered.system.graph.size();

  const auto answer = device_memory(driver, sizeof(kernel::U32));
  const auto copy = pinned_memory(driver, sizeof(kernel::U32));
  DeviceAddress answer_address = answer.get();
  launch(function(row_bytes_symbol), 1, stream.get(), {&answer_address});
  driver.cuMemcpyDtoHAsync(copy.get(), answer.get(), sizeof(kernel::U32), stream.get());
  driver.cuStreamSynchronize(stream.get());
  row_bytes = *reinterpret_cast<const kernel::U32*>(copy.get());

  int blocks = 0;
  driver.cuOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, solvers[0], cuda_block_threads, 0);
  resident_threads =
      static_cast<std::uint64_t>(std::max(blocks, 1) * gpu.multiprocessors) * cuda_block_threads;
  std::size_t total = 0;
  driver.cuMemGetInfo(&free_memory, &total);
}

Device::~Device() { make_current_quietly(); }

std::unique_ptr<StreamBuffers> Device::take_buffers(std::size_t batch_bytes,
                                                    std::size_t parked_bytes) const {
  constexpr std::size_t counter_bytes = 2 * sizeof(kernel::U32);
  const std::scoped_lock lock(spare_mutex_);
  while (!spare_.empty()) {
    std::unique_ptr<StreamBuffers> found = std::move(spare_.back());
    spare_.pop_back();
    if (found->batch_bytes >= batch_bytes && found->parked_bytes >= parked_bytes) {
      return found;
    }
  }
  return std::make_unique<StreamBuffers>(
      StreamBuffers{batch_bytes, parked_bytes, device_memory(driver, batch_bytes),
                    device_memory(driver, parked_bytes), device_memory(driver, counter_bytes),
                    pinned_memory(driver, batch_bytes), pinned_memory(driver, counter_bytes)});
}

void Device::give_back(std::unique_ptr<StreamBuffers> buffers) const {
  const std::scoped_lock lock(spare_mutex_);
  spare_.push_back(std::move(buffers));
}

Handle Device::function(const char* name) const {
  Handle found = nullptr;
  driver.cuModuleGetFunction(&found, module_.get(), name);
  return found;
}

void Device::launch(Handle function, std::uint64_t threads, Handle stream,
                    std::vector<void*> arguments) const {
  const auto blocks =
      static_cast<unsigned>((threads + cuda_block_threads - 1) / cuda_block_threads);
  driver.cuLaunchKernel(function, blocks, 1, 1, cuda_block_threads, 1, 1, 0, stream,
                        arguments.data(), nullptr);
}

}  // namespace episweep::cuda
