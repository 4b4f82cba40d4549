#include "tests/stand_in/meetings.hpp"

#include <bit>
#include <iostream>

namespace stand_in {
namespace {

std::memory_order ordering([[maybe_unused]] const Thread& thread) {
#ifdef STAND_IN_UNDER_TSAN
  return thread.meeting == BARRIER ? std::memory_order_seq_cst : std::memory_order_relaxed;
#else
  return std::memory_order_seq_cst;
#endif
}

void require_of(const Thread& thread, bool holds) {
  if (!holds) {
    std::cerr << "stand-in driver: a warp of block " << thread.block
              << " did not meet as one, at meeting " << thread.waiting << '\n';
    throw Failure{CUDA_ERROR_ILLEGAL_INSTRUCTION};
  }
}

}  // namespace

Meetings::Room& Meetings::room_of(const Thread& thread) {
  require_of(thread, (thread.members >> (thread.x % warp_size)) % 2 != 0);
  return rooms_.at(thread.members == ~0U ? warp_size
                                         : static_cast<unsigned>(std::countr_zero(thread.members)));
}

void Meetings::arrive(const Thread& thread) {
  Room& room = room_of(thread);
  const unsigned lane = thread.x % warp_size;
  const unsigned long long meeting = thread.waiting;
  room.posted.at(room.rounds.at(lane) % 2)
      .at(lane)
      .store(meeting << 32U | thread.value, std::memory_order_relaxed);
  room.arrivals.fetch_add(1, ordering(thread));
}

bool Meetings::leave(Thread& thread) {
  Room& room = room_of(thread);
  unsigned& round = room.rounds.at(thread.x % warp_size);
  if (room.arrivals.load(ordering(thread)) <
      (round + 1) * static_cast<unsigned>(std::popcount(thread.members))) {
    return false;
  }
  const auto& posted = room.posted.at(round++ % 2);
  const auto value_of = [&](unsigned lane) {
    const unsigned long long post = posted[lane].load(std::memory_order_relaxed);
    require_of(thread, (thread.members >> lane) % 2 != 0 && post >> 32U == thread.waiting);
    return static_cast<unsigned>(post);
  };
  if (thread.meeting == SHUFFLE) {
    thread.value = value_of(thread.source);
    return true;
  }
  thread.value = 0;
  for (unsigned rest = thread.members; rest != 0; rest &= rest - 1) {
    const auto lane = static_cast<unsigned>(std::countr_zero(rest));
    thread.value |= value_of(lane) << lane;
  }
  return true;
}

}  // namespace stand_in
