// What the engine asks of the CPU and CUDA back ends alike.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "host/accumulators/point_sums.hpp"
#include "host/backend/batch.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// How a request's rows use the records of shared beginnings that the back end holds.
struct Sharing {
  bool makes_records = false;  // then nothing else of the rows is wanted
  std::function<void(RowRange rows, std::uint32_t* places)> place;
};

/// A worker whose rows are in a GPU's memory may add them up there, and deliver only the sums.
struct SumsWanted {
  SummaryPlan plan;
  std::function<void(std::size_t worker, std::uint64_t point, const PointSums& sums)> deliver;
};

/// What is the same for all the batches of one call to the engine.
struct Request {
  const RowSource& source;
  BatchFormat format;
  RuntimeSettings settings;
  std::uint64_t block_rows;
  std::uint64_t blocks;    // that all the workers have to do between them
  const Context& context;  // for messages
  const StopFlag& stop;
  const Sharing* sharing = nullptr;
  const SumsWanted* sums = nullptr;
  const Paths* paths = nullptr;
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
  /// the next call, and has no memory if its rows stay on a GPU. Throws Interrupted if a stop is
  /// requested.
  virtual Batch solve(RowRange rows) = 0;

  /// Delivers any sums that it still holds.
  virtual void flush() {}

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

  /// Workers take these in turn, and those of one memory share the beginnings in it.
  [[nodiscard]] virtual std::size_t memories() const = 0;

  /// How many records of beginnings each should hold at most.
  [[nodiscard]] virtual std::uint64_t room_for_beginnings() const = 0;

  /// Makes room for so many in each, or frees it. No worker may be busy.
  virtual void hold_beginnings(std::uint64_t records) = 0;
};

}  // namespace episweep
