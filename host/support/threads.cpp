#include "host/support/threads.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <exception>
#include <filesystem>
#include <fstream>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "host/support/limits.hpp"
#include "host/support/process.hpp"
#include "host/support/thread_pool.hpp"

namespace episweep {
namespace {

namespace fs = std::filesystem;

int affinity_count() {
  std::vector<cpu_set_t> mask(limits::threads / CPU_SETSIZE);
  const std::size_t bytes = mask.size() * sizeof(cpu_set_t);
  if (::sched_getaffinity(0, bytes, mask.data()) != 0) {
    return static_cast<int>(std::thread::hardware_concurrency());
  }
  return CPU_COUNT_S(bytes, mask.data());
}

/// The processors' worth of time that one cgroup allows, under version 2 or 1.
double group_quota(const fs::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream("/sys/fs/cgroup" / group / "cpu.max") >> quota >> period)) {
    std::ifstream("/sys/fs/cgroup/cpu" / group / "cpu.cfs_quota_us") >> quota;
    std::ifstream("/sys/fs/cgroup/cpu" / group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : limits::threads;
}

int cgroup_count() {
  double least = group_quota("");
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const Names fields = split(line, ':');
    if (fields.size() < 3 ||
        (!fields[1].empty() && std::ranges::count(split(fields[1], ','), "cpu") == 0)) {
      continue;
    }
    for (auto group = fs::path(fields[2]).relative_path(); !group.empty();
         group = group.parent_path()) {
      least = std::min(least, group_quota(group));
    }
  }
  return static_cast<int>(std::ceil(least));
}

}  // namespace

int allowed_threads() {
  double count = std::min(affinity_count(), cgroup_count());
  if (const auto slurm = parse_number(environment("SLURM_CPUS_PER_TASK").value_or(""))) {
    count = std::min(count, *slurm);
  }
  return static_cast<int>(std::max(1.0, count));
}

void run_on_threads(std::size_t count, const std::function<void(std::size_t)>& work) {
  ThreadPool pool;
  pool.start(count, work);
  if (const std::exception_ptr error = pool.finish()) {
    std::rethrow_exception(error);
  }
}

void for_each_in_parallel(std::size_t items, int threads,
                          const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next = 0;
  run_on_threads(std::min(items, static_cast<std::size_t>(threads)), [&](std::size_t) {
    for (std::size_t item = next++; item < items; item = next++) {
      work(item);
    }
  });
}

}  // namespace episweep
