// Where the threads of a warp wait for each other: at barriers, votes and shuffles.
//
// As on a GPU, only a barrier orders what they do to memory. So TSan finds a race that a vote
// hides.
#pragma once

#include <array>
#include <atomic>

#include "tests/stand_in/machine.hpp"

namespace stand_in {

constexpr unsigned warp_size = 32;

class Meetings {
 public:
  /// For a thread that has begun to wait.
  void arrive(const Thread& thread);

  /// Gives it the outcome, if all the members have come. Throws a Failure if they have come to
  /// different meetings.
  bool leave(Thread& thread);

 private:
  /// Of one set of members. Two rounds are kept, as one thread may arrive before all have left.
  struct Room {
    std::atomic<unsigned> arrivals;
    std::array<std::array<std::atomic<unsigned long long>, warp_size>, 2> posted;
    std::array<unsigned, warp_size> rounds;  // that each lane has left
  };

  Room& room_of(const Thread& thread);

  std::array<Room, warp_size + 1> rooms_{};  // by the first member, and one for the whole warp
};

}  // namespace stand_in
