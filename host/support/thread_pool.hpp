// Threads that wait between tasks.
#pragma once
#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>

namespace episweep {

/// Under `ulimit -v`, a stack takes this share of the limit, though it uses little of that.
constexpr std::size_t address_space_in_stacks = 64;

/// Enough for the series of the largest model allowed.
constexpr std::size_t largest_stack_bytes = std::size_t{96} << 20U;

/// The largest, unless the address space is limited.
std::size_t thread_stack_bytes();

/// It is driven by one thread at a time, and starts its own only as they are needed.
class ThreadPool {
 public:
  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// Starts task(0) .. task(count - 1). A number always gets the same thread.
  void start(std::size_t count, std::function<void(std::size_t)> task);

  /// Whether the tasks have ended by then.
  bool wait_for(std::chrono::milliseconds time);

  /// Waits for the tasks, and returns the first error among them, if there was one.
  [[nodiscard]] std::exception_ptr finish();

 private:
  struct Slot {
    ThreadPool* pool;
    std::size_t number;
    pthread_t thread{};
    bool due = false;
  };

  void add_thread();
  void serve(Slot& slot);

  std::deque<Slot> slots_;
  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable ended_;
  std::function<void(std::size_t)> task_;
  std::size_t running_ = 0;
  std::exception_ptr first_error_;
  bool closing_ = false;
};

}  // namespace episweep
