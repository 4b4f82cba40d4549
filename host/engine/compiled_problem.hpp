// The engine: a problem that is compiled once, and then solves any number of batches of rows.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/backend/choice.hpp"
#include "host/engine/partition.hpp"
#include "host/engine/solutions.hpp"
#include "host/support/errors.hpp"
#include "host/support/thread_pool.hpp"

namespace episweep {

struct SolveOptions {
  /// Other tolerances and limits on the steps. What shapes the kernel stays as it was compiled.
  std::optional<Solver> solver;
  std::optional<double> span;    // in place of the problem's own
  const Paths* paths = nullptr;  // likewise
  std::size_t segments = 1;      // that rows with tangents pass through, at most
  /// For a search of many short calls: a lone block of a small model is solved by the caller's own
  /// thread, which is sooner than another can wake.
  bool is_brief = false;
  bool allow_negative = false;    // lets `nonnegative` states go below zero
  bool endings = false;           // notes when each row ended, and after how many steps
  Names* r0_obstacles = nullptr;  // takes the reasons why r0(T) is NaN, in place of the context
  const RowInputs* near_row = nullptr;  // from which all differ slightly, so that r0(T) costs less
};

class PeriodicR0;

/// It owns its kernels, threads and memory, and frees them. Calls from several threads take turns.
class CompiledProblem {
 public:
  CompiledProblem(std::shared_ptr<const LoweredProblem> lowered, Workload workload,
                  const Context& context);
  CompiledProblem(Problem problem, Workload workload, const Context& context);
  ~CompiledProblem();

  [[nodiscard]] const LoweredProblem& lowered() const { return *lowered_; }
  [[nodiscard]] const Problem& problem() const { return lowered_->problem; }
  [[nodiscard]] const Backend& backend() const { return *backend_; }

  /// The back end's name, and why it was taken if it was not asked for.
  [[nodiscard]] const std::string& choice() const { return choice_; }

  /// Those of the workload's design. Only they share beginnings.
  [[nodiscard]] const RowSource& own_rows() const { return own_rows_; }

  /// Throws Interrupted if the context is asked to stop, and passes on any error of a worker or the
  /// sink. Either way the workers have ended by then, and the next call starts afresh.
  void solve(const RowSource& source, const Partition& partition, Sink& sink,
             const Context& context, const SolveOptions& options = {});

  /// The same, into memory.
  Solutions solve(const RowSource& source, RowRange rows, const Context& context,
                  const SolveOptions& options = {});

  /// For all of a source's rows, in blocks that suit a sink in memory.
  [[nodiscard]] Partition partition_of(RowRange rows) const;

  /// Some of the design's rows, in rising order, with the bits that they have among the rest.
  std::vector<RowSolution> solve_own_rows(std::span<const std::uint64_t> rows,
                                          const Context& context);

  /// For a few rows that are picked one by one. They come with their endings.
  std::vector<RowSolution> solve_rows(std::span<const RowInputs> rows, const Context& context,
                                      SolveOptions options = {});

 private:
  struct Beginnings;

  /// A request that makes records has every memory's workers do all of it.
  void run(Request request, const Partition& partition, Sink& sink);
  void run_here(const Request& request, const Partition& partition, Sink& sink);
  void run_in_rounds(const Request& request, const Partition& partition, Sink& sink);
  void work(std::size_t number, const Request& request, BlockQueue& queue, Sink& sink);
  void look_for_gaps(const Batch& batch);
  void supervise(Sink& sink, const Context& context);

  /// The workers' own, so that the failure of one does not stop the caller's context.
  StopFlag stop_;
  std::shared_ptr<const LoweredProblem> lowered_;
  Workload workload_;
  Draws draws_;
  RowSource own_rows_;
  std::unique_ptr<Beginnings> beginnings_;
  std::unique_ptr<PeriodicR0> periodic_r0_;
  std::unique_ptr<CompiledProblem> baseline_;
  std::unique_ptr<Backend> backend_;
  std::string choice_;
  std::vector<std::size_t> withheld_outputs_;  // that are NaN where no equilibrium is found
  std::atomic<bool> lacks_equilibria_ = false;
  std::mutex turn_;
  std::vector<std::unique_ptr<Worker>> workers_;
  ThreadPool threads_;
};

}  // namespace episweep
