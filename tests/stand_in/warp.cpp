#include "tests/stand_in/warp.hpp"

#include <algorithm>
#include <bit>
#include <iostream>
#include <thread>

namespace stand_in {
namespace {

constexpr unsigned char junk = 0xA5;

void pay(Cost& total, const Cost& cost) {
  total.instructions += cost.instructions;
  total.float64 += cost.float64;
  total.float32 += cost.float32;
}

bool holds(const Extent& extent, unsigned long long address, unsigned size) {
  return address >= extent.address && address + size <= extent.address + extent.size;
}

}  // namespace

void Counts::add(const Counts& other) {
  pay(by_warp, other.by_warp);
  pay(by_thread, other.by_thread);
}

Warp::Warp(Device& device, const Function& function, const Thread& first)
    : device_(device), function_(function) {
  // Last first, since nothing may depend on their order.
  for (unsigned x = std::min(first.x + warp_size, first.block_size); x-- > first.x;) {
    Lane& lane = lanes_.emplace_back(Lane{first, this, {}});
    lane.x = x;
    lane.reach = reach;
    lane.frame = frame;
    lane.enter = enter;
  }
}

bool Warp::take_turn(Lane& lane, void** arguments) {
  if (lane.has_ended || (lane.waiting != 0 && !meetings_.leave(lane))) {
    return false;
  }
  lane.stack_top = reinterpret_cast<unsigned long long>(__builtin_frame_address(0));
  switch (setjmp(lane.fault)) {
    case 0:
      break;
    case CUDA_ERROR_MISALIGNED_ADDRESS:
      throw Failure{CUDA_ERROR_MISALIGNED_ADDRESS};
    default:
      throw Failure{CUDA_ERROR_ILLEGAL_ADDRESS};
  }
  function_.run(&lane, nullptr, arguments);
  lane.has_ended = lane.waiting == 0;
  if (!lane.has_ended) {
    meetings_.arrive(lane);
  }
  return true;
}

bool Warp::run_to_next_meeting(void** arguments) {
  first_turn_ = turn_ + 1;
  bool has_moved = false;
  for (Lane& lane : lanes_) {
    ++turn_;
    has_moved = take_turn(lane, arguments) || has_moved;
  }
  if (!has_moved) {
    std::cerr << "stand-in driver: a warp of block " << lanes_[0].block << " waits for ever\n";
    throw Failure{CUDA_ERROR_ILLEGAL_INSTRUCTION};
  }
  return !std::ranges::all_of(lanes_, &Lane::has_ended);
}

void Warp::run_concurrently(void** arguments) {
  std::atomic<CUresult> fault = CUDA_SUCCESS;
  std::vector<std::jthread> threads;
  threads.reserve(lanes_.size());
  for (Lane& lane : lanes_) {
    lane.enter = [](Thread*, unsigned, const Cost*) {};
    threads.emplace_back([&] {
      try {
        while (!lane.has_ended && fault.load(std::memory_order_relaxed) == CUDA_SUCCESS) {
          if (!take_turn(lane, arguments)) {
            std::this_thread::yield();
          }
        }
      } catch (const Failure& failure) {
        fault = failure.code;
      }
    });
  }
  threads.clear();
  require(fault == CUDA_SUCCESS, fault);
}

unsigned char* Warp::reach(Thread* thread, unsigned long long address, unsigned bytes,
                           Space space) {
  auto& lane = *static_cast<Lane*>(thread);
  const Warp& warp = *lane.warp;
  const auto is_in = [&](const void* first, std::size_t count) {
    return holds({reinterpret_cast<unsigned long long>(first), count}, address, bytes);
  };
  const void* here = __builtin_frame_address(0);
  bool on_host =
      (space == GENERIC || space == SHARED) && is_in(lane.shared, warp.function_.shared_bytes);
  if (!on_host && (space == GENERIC || space == LOCAL)) {
    on_host = std::ranges::any_of(lane.frames,
                                  [&](const auto& own) { return is_in(own.data(), own.size()); }) ||
              is_in(here, lane.stack_top - reinterpret_cast<unsigned long long>(here));
  }
  const bool may_be_global = !on_host && (space == GENERIC || space == GLOBAL);
  unsigned char* found = may_be_global ? warp.device_.find(address, bytes) : nullptr;
  for (const Extent* extent = warp.function_.constants;
       may_be_global && found == nullptr && !on_host && extent->size > 0; ++extent) {
    on_host = holds(*extent, address, bytes);
  }
  if (address % bytes != 0 || (found == nullptr && !on_host)) {
    std::cerr << "stand-in driver: thread " << lane.x << " of block " << lane.block
              << " made an illegal access of " << bytes << " bytes\n";
    std::longjmp(lane.fault,
                 address % bytes != 0 ? CUDA_ERROR_MISALIGNED_ADDRESS : CUDA_ERROR_ILLEGAL_ADDRESS);
  }
  return on_host ? std::bit_cast<unsigned char*>(address) : found;
}

void* Warp::frame(Thread* thread, unsigned function, unsigned long long bytes) {
  auto& frames = static_cast<Lane*>(thread)->frames;
  frames.resize(std::max<std::size_t>(frames.size(), function + 1));
  frames[function].resize(bytes, junk);
  return frames[function].data();
}

void Warp::enter(Thread* thread, unsigned run, const Cost* cost) {
  Warp& warp = *static_cast<Lane*>(thread)->warp;
  if (run >= warp.visits_.size()) {
    warp.visits_.resize(run + 1);
  }
  Visits& visits = warp.visits_[run];
  if (visits.turn != warp.turn_) {
    visits = {warp.turn_, 0, visits.turn < warp.first_turn_ ? 0 : visits.most};
  }
  pay(warp.counts_.by_thread, *cost);
  if (++visits.by_thread > visits.most) {
    ++visits.most;
    pay(warp.counts_.by_warp, *cost);
  }
}

}  // namespace stand_in
