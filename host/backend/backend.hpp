// What the engine asks of the CPU and CUDA back ends alike.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include "host/backend/batch.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// What is the same for all the batches of one call to the engine.
struct Request {
  const RowSource& source;
  BatchFormat format;
  RuntimeSettings settings;
  std::uint64_t block_rows;
  std::uint64_t blocks;    // that all the workers have to do between them
  const Context& context;  // for messages
  const StopFlag& stop;
};

/// Used by one thread at a time: a CPU thread, or the one that feeds a GPU's stream.
class Worker {
 public:
  Worker() = default;
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  virtual ~Worker() = default;

  /// The request must last until `end`.
  virtual void begin(const Request& request) = 0;

  /// How many blocks it likes to take at once.
  [[nodiscard]] virtual std::uint64_t preferred_blocks() const = 0;

  /// Solves the first of the blocks in `rows`, or more of them, or all. The batch stays valid until
  /// the next call. Throws Interrupted if a stop is requested.
  virtual Batch solve(RowRange rows) = 0;

  /// It may keep its memory for the next request.
  virtual void end() noexcept = 0;
};

/// A problem's kernel, compiled and loaded. It must outlive its workers.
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
  [[nodiscard]] virtual const KernelPlan& plan(std::size_t worker) const = 0;
  virtual std::unique_ptr<Worker> make_worker(std::size_t worker) = 0;
};

}  // namespace episweep
