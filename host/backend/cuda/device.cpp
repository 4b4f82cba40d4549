#include "host/backend/cuda/device.hpp"

#include <fmt/format.h>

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

namespace {

/// The driver sets local memory aside for all of these, however few a launch has.
std::size_t most_threads(const Gpu& gpu) {
  return static_cast<std::size_t>(gpu.multiprocessors) *
         static_cast<std::size_t>(gpu.threads_a_multiprocessor);
}

void check_stack(std::size_t bytes, const Gpu& gpu, std::size_t free_memory) {
  constexpr std::size_t most_local_bytes = std::size_t{511} << 10U;
  const std::size_t room = std::min(most_local_bytes, free_memory / 10 * 9 / most_threads(gpu));
  if (bytes > room) {
    throw EnvironmentError(fmt::format(
        "this sweep needs at least {} of local memory a thread, and GPU {} has room for {}",
        bytes_text(static_cast<double>(bytes)), gpu.number, bytes_text(static_cast<double>(room))));
  }
}

}  // namespace

template <class Item>
const Item* Device::upload(std::span<const Item> items, Handle stream) const {
  constants_.push_back(device_memory(driver, items.size_bytes()));
  const DeviceAddress address = constants_.back().get();
  if (!items.empty()) {
    driver.cuMemcpyHtoDAsync(address, items.data(), items.size_bytes(), stream);
  }
  return std::bit_cast<const Item*>(address);
}

Device::Device(const Driver& loaded_driver, Gpu found, const LoweredProblem& lowered,
               const DeviceCode& code)
    : driver(loaded_driver),
      gpu(std::move(found)),
      plan(code.plan),
      context_(primary_context(driver, gpu)) {
  const CurrentContext current(driver, context_.get());
  module_ = loaded_module(driver, code.image());
  draw = function(draw_symbol);
  for (std::size_t pass = 0; pass < lowered.problem.solver.steppers().size(); ++pass) {
    solvers.push_back(function(solve_symbols.at(pass)));
  }

  for (const char* symbol :
       std::span(summing_symbols).first(lowered.problem.is_summed ? summing_symbols.size() : 0)) {
    summers.push_back(function(symbol));
  }
  set_stacks_aside();
  const auto stream = new_stream(driver);
  const SharedBuffers buffers(lowered);
  shared = buffers.placed([&](const auto& one) { return upload(std::span(one), stream.get()); });
  if (!code.tables.empty()) {
    const std::byte* words = upload(std::span(code.tables), stream.get());
    auto count = static_cast<kernel::U32>(code.tables.size() / sizeof(kernel::U32));
    launch(function(load_symbol), count, stream.get(), {static_cast<void*>(&words), &count});
  }
  graph_nodes = lowered.system.graph.size();

  row_bytes = ask(row_bytes_symbol, stream.get());
  if (const Problem& problem = lowered.problem; problem.fork) {
    auto saves = static_cast<kernel::U32>(problem.times_before_fork());
    beginnings.words = ask(beginning_symbol, stream.get(), {&saves});
    record_bytes = beginnings.words * plan.team * bytes_of(problem.solver.precision);
  }

  int blocks = 0;
  driver.cuOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, solvers[0], cuda_block_threads, 0);
  resident_threads =
      static_cast<std::uint64_t>(std::max(blocks, 1) * gpu.multiprocessors) * cuda_block_threads;
}

kernel::U32 Device::ask(const char* name, Handle stream, std::vector<void*> arguments) const {
  const auto answer = device_memory(driver, sizeof(kernel::U32));
  const auto copy = pinned_memory(driver, sizeof(kernel::U32));
  DeviceAddress address = answer.get();
  arguments.insert(arguments.begin(), &address);
  launch(function(name), 1, stream, std::move(arguments));
  driver.cuMemcpyDtoHAsync(copy.get(), answer.get(), sizeof(kernel::U32), stream);
  driver.cuStreamSynchronize(stream);
  return *reinterpret_cast<const kernel::U32*>(copy.get());
}

kernel::Design Device::design_of(const Draws& draws, Handle stream) const {
  const std::scoped_lock lock(mutex_);
  if (!designs_.contains(&draws)) {
    kernel::Design design = draws.for_kernels();
    design.rules = upload(std::span(draws.rules()), stream);
    design.table = upload(std::span(draws.table()), stream);
    design.directions = upload(std::span(draws.directions()), stream);
    // Other streams will read them too.
    driver.cuStreamSynchronize(stream);
    designs_[&draws] = design;
  }
  return designs_[&draws];
}

void Device::hold_beginnings(std::uint64_t records) {
  const CurrentContext current(driver, context_.get());
  if (records == 0 || records > records_held_) {
    records_ = {};
    records_held_ = 0;
    records_ = records > 0 ? device_memory(driver, records * record_bytes) : Owned<DeviceAddress>();
    records_held_ = records;
  }
  beginnings.records = std::bit_cast<void*>(records_.get());
}

void Device::set_stacks_aside() {
  std::size_t stack = 0;
  for (Handle solver : solvers) {
    int bytes = 0;
    driver.cuFuncGetAttribute(&bytes, function_local_bytes, solver);
    stack = std::max(stack, static_cast<std::size_t>(bytes));
  }
  std::size_t total = 0;
  driver.cuMemGetInfo(&free_memory, &total);
  check_stack(stack, gpu, free_memory);
  free_memory -= stack * most_threads(gpu);
}

std::unique_ptr<StreamBuffers> Device::take_buffers(std::size_t batch_bytes, std::size_t host_bytes,
                                                    std::size_t parked_bytes) const {
  constexpr std::size_t counter_bytes = 2 * sizeof(kernel::U32);
  const std::scoped_lock lock(mutex_);
  while (!spare_.empty()) {
    std::unique_ptr<StreamBuffers> found = std::move(spare_.back());
    spare_.pop_back();
    if (found->batch_bytes >= batch_bytes && found->host_bytes >= host_bytes &&
        found->parked_bytes >= parked_bytes) {
      return found;
    }
  }
  return std::make_unique<StreamBuffers>(
      StreamBuffers{batch_bytes, host_bytes, parked_bytes, device_memory(driver, batch_bytes),
                    device_memory(driver, parked_bytes), device_memory(driver, counter_bytes),
                    pinned_memory(driver, host_bytes), pinned_memory(driver, counter_bytes)});
}

void Device::give_back(std::unique_ptr<StreamBuffers> buffers) const {
  const std::scoped_lock lock(mutex_);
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
