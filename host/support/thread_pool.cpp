#include "host/support/thread_pool.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <utility>

#include "host/support/errors.hpp"

namespace episweep {

std::size_t thread_stack_bytes() {
  constexpr std::size_t least = std::size_t{8} << 20U;
  rlimit space{RLIM_INFINITY, RLIM_INFINITY};
  ::getrlimit(RLIMIT_AS, &space);
  return std::clamp<std::size_t>(space.rlim_cur / address_space_in_stacks, least,
                                 largest_stack_bytes);
}

ThreadPool::~ThreadPool() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  started_.notify_all();
  for (const Slot& slot : slots_) {
    ::pthread_join(slot.thread, nullptr);
  }
}

/// std::thread has no way to set the size of its stack.
void ThreadPool::add_thread() {
  Slot& slot = slots_.emplace_back(Slot{this, slots_.size()});
  const auto serve_slot = [](void* given) -> void* {
    Slot& own = *static_cast<Slot*>(given);
    own.pool->serve(own);
    return nullptr;
  };
  pthread_attr_t attributes;
  ::pthread_attr_init(&attributes);
  ::pthread_attr_setstacksize(&attributes, thread_stack_bytes());
  const int error = ::pthread_create(&slot.thread, &attributes, serve_slot, &slot);
  ::pthread_attr_destroy(&attributes);
  if (error != 0) {
    slots_.pop_back();
    errno = error;
    throw_system_error(
        "cannot start a thread (ask for fewer, or raise `ulimit -u` or `ulimit -v`)");
  }
}

void ThreadPool::serve(Slot& slot) {
  std::unique_lock lock(mutex_);
  while (true) {
    started_.wait(lock, [&] { return slot.due || closing_; });
    if (!std::exchange(slot.due, false)) {
      return;
    }
    lock.unlock();
    std::exception_ptr error;
    try {
      task_(slot.number);
    } catch (...) {
      error = std::current_exception();
    }
    lock.lock();
    first_error_ = first_error_ ? first_error_ : error;
    if (--running_ == 0) {
      ended_.notify_all();
    }
  }
}

void ThreadPool::start(std::size_t count, std::function<void(std::size_t)> task) {
  while (slots_.size() < count) {
    add_thread();
  }
  {
    const std::scoped_lock lock(mutex_);
    task_ = std::move(task);
    running_ = count;
    for (std::size_t i = 0; i < count; ++i) {
      slots_[i].due = true;
    }
  }
  started_.notify_all();
}

bool ThreadPool::wait_for(std::chrono::milliseconds time) {
  std::unique_lock lock(mutex_);
  return ended_.wait_for(lock, time, [&] { return running_ == 0; });
}

std::exception_ptr ThreadPool::finish() {
  std::unique_lock lock(mutex_);
  ended_.wait(lock, [&] { return running_ == 0; });
  task_ = nullptr;
  return std::exchange(first_error_, nullptr);
}

}  // namespace episweep
