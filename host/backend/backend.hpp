// What the pipeline asks of the CPU and CUDA back ends alike.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "host/backend/job.hpp"
#include "host/codegen/kernel_plan.hpp"

namespace episweep {

/// A sweep made ready to run. The sweep must outlive it.
struct Problem {
  explicit Problem(const Sweep& given)
      : sweep(given), equations(given), job(given, given.solver, equations.system), draws(given) {}

  const Sweep& sweep;
  Equations equations;
  Job job;
  Draws draws;
};

/// Used by one thread: a CPU thread, or the one that feeds a GPU's stream.
class Worker {
 public:
  Worker() = default;
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  virtual ~Worker() = default;

  /// How many blocks it likes to take at once.
  [[nodiscard]] virtual std::uint64_t appetite() const = 0;

  /// Solves the first of the blocks in `rows`, or more of them, or all. The batch stays valid until
  /// the next call. Throws Interrupted if a stop is requested.
  virtual Batch solve(RowRange rows) = 0;
};

/// How the rows are dealt out.
struct Workload {
  std::uint64_t block_rows;
  std::uint64_t blocks;
};

class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  [[nodiscard]] virtual Target target() const = 0;

  /// The hardware in use, for people.
  [[nodiscard]] virtual std::string description() const = 0;

  [[nodiscard]] virtual std::size_t workers() const = 0;
  [[nodiscard]] virtual int order(std::size_t worker) const = 0;

  /// Call it on the thread that will use the worker.
  virtual std::unique_ptr<Worker> make_worker(std::size_t worker, Workload workload) = 0;
};

}  // namespace episweep
