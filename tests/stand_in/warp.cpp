#include "tests/stand_in/warp.hpp"

#include <algorithm>
#include <bit>
#include <iostream>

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
  for (unsigned x = std::min(first.x + size, first.block_size); x-- > first.x;) {
    lanes_.push_back(
        {{x, first.block, first.block_size, first.blocks, nullptr, 0, 0, reach, frame, enter},
         this,
         {}});
  }
}

bool Warp::run_to_next_vote(void** arguments) {
  stack_top_ = reinterpret_cast<unsigned long long>(__builtin_frame_address(0));
  switch (setjmp(fault_)) {
    case 0:
      break;
    case CUDA_ERROR_MISALIGNED_ADDRESS:
      throw Failure{CUDA_ERROR_MISALIGNED_ADDRESS};
    default:
      throw Failure{CUDA_ERROR_ILLEGAL_ADDRESS};
  }
  first_turn_ = turn_ + 1;
  unsigned ballot = 0;
  for (Lane& lane : lanes_) {
    ++turn_;
    function_.run(&lane, nullptr, arguments);
    ballot |= lane.vote << (lane.x % size);
  }
  for (Lane& lane : lanes_) {
    lane.ballot = ballot;
    if (lane.resume != lanes_[0].resume || (lane.resume != nullptr && lanes_.size() < size)) {
      std::cerr << "stand-in driver: a warp of block " << lane.block << " did not vote as one\n";
      throw Failure{CUDA_ERROR_ILLEGAL_INSTRUCTION};
    }
  }
  return lanes_[0].resume != nullptr;
}

unsigned char* Warp::reach(Thread* thread, unsigned long long address, unsigned bytes,
                           Space space) {
  auto& lane = *static_cast<Lane*>(thread);
  Warp& warp = *lane.warp;
  const auto here = reinterpret_cast<unsigned long long>(__builtin_frame_address(0));
  const Extent own{reinterpret_cast<unsigned long long>(lane.memory.data()), lane.memory.size()};
  bool on_host = space != GLOBAL && (holds(own, address, bytes) ||
                                     holds({here, warp.stack_top_ - here}, address, bytes));
  unsigned char* found = on_host || space == LOCAL ? nullptr : warp.device_.find(address, bytes);
  for (const Extent* extent = warp.function_.constants;
       found == nullptr && !on_host && extent->size > 0; ++extent) {
    on_host = space != LOCAL && holds(*extent, address, bytes);
  }
  if (address % bytes != 0 || (found == nullptr && !on_host)) {
    std::cerr << "stand-in driver: thread " << lane.x << " of block " << lane.block
              << " made an illegal access of " << bytes << " bytes\n";
    std::longjmp(warp.fault_,
                 address % bytes != 0 ? CUDA_ERROR_MISALIGNED_ADDRESS : CUDA_ERROR_ILLEGAL_ADDRESS);
  }
  return on_host ? std::bit_cast<unsigned char*>(address) : found;
}

void* Warp::frame(Thread* thread, unsigned long long bytes) {
  auto& memory = static_cast<Lane*>(thread)->memory;
  memory.resize(bytes, junk);
  return memory.data();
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
