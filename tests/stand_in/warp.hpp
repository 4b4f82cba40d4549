// Runs the 32 threads of a warp from one meeting to the next, and counts what that would cost a
// GPU.
//
// The threads take turns, but are counted as if in lockstep. Between two meetings the warp pays for
// each run of instructions as often as the thread that takes it most, while the others idle.
#pragma once

#include <csetjmp>
#include <vector>

#include "tests/stand_in/meetings.hpp"

namespace stand_in {

struct Counts {
  Cost by_warp{};
  Cost by_thread{};

  void add(const Counts& other);
};

class Warp {
 public:
  /// `first` is the first of its threads, with only the four numbers and the shared memory set.
  Warp(Device& device, const Function& function, const Thread& first);
  Warp(const Warp&) = delete;
  Warp& operator=(const Warp&) = delete;

  /// Returns false once the threads have ended. Throws a Failure for an illegal access, or if
  /// threads wait for others that never come.
  bool run_to_next_meeting(void** arguments);

  /// Runs them to their end, each on a thread of the host, and counts nothing.
  void run_concurrently(void** arguments);

  [[nodiscard]] const Counts& counts() const { return counts_; }

 private:
  struct Lane : Thread {
    Warp* warp;
    std::vector<std::vector<unsigned char>> frames;
    bool has_ended = false;
    unsigned long long stack_top = 0;
    std::jmp_buf fault{};
  };

  /// How often a run of instructions has been taken in the latest turn that took it.
  struct Visits {
    unsigned long long turn;
    unsigned by_thread;
    unsigned most;  // by any thread since the last vote
  };

  static unsigned char* reach(Thread* thread, unsigned long long address, unsigned bytes, Space);
  static void* frame(Thread* thread, unsigned function, unsigned long long bytes);
  static void enter(Thread* thread, unsigned run, const Cost* cost);

  /// Returns false if it has ended, or must go on waiting.
  bool take_turn(Lane& lane, void** arguments);

  Device& device_;
  const Function& function_;
  Meetings meetings_;
  std::vector<Lane> lanes_;
  std::vector<Visits> visits_;
  Counts counts_;
  unsigned long long turn_ = 0;
  unsigned long long first_turn_ = 0;  // since the last vote
};

}  // namespace stand_in
