// How many threads the job may use, and running work on them.
#pragma once

#include <cstddef>
#include <functional>

namespace episweep {

/// The least of the affinity mask, the cgroup's quota and Slurm's count.
int allowed_threads();

/// Calls work(0) .. work(count - 1), each on a new thread with a large stack. If some throw, the
/// first error is thrown on once all have ended.
void run_on_threads(std::size_t count, const std::function<void(std::size_t)>& work);

/// Calls work(item) for each item below `items`, on up to `threads` threads.
void for_each_in_parallel(std::size_t items, int threads,
                          const std::function<void(std::size_t)>& work);

}  // namespace episweep
