#include "host/engine/compiled_sweep.hpp"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <limits>
#include <memory>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "host/engine/periodic_r0.hpp"

namespace episweep {
namespace {

constexpr std::chrono::milliseconds time_between_looks{10};

/// Several blocks for each worker even out their loads. Fewer rows in one would leave lanes idle.
constexpr std::uint64_t blocks_a_worker = 4;
constexpr std::uint64_t least_rows_a_block = 16;
constexpr std::uint64_t most_rows_a_block = 4096;
constexpr std::uint64_t most_bytes_a_block = std::uint64_t{4} << 20U;

std::uint64_t block_rows_in_memory(const Sweep& sweep, std::uint64_t rows, std::size_t workers) {
  const std::uint64_t blocks = blocks_a_worker * workers;
  const std::uint64_t even =
      std::clamp((rows + blocks - 1) / blocks, least_rows_a_block, most_rows_a_block);
  return std::clamp<std::uint64_t>(most_bytes_a_block / sweep.row_bytes(), 1, even);
}

}  // namespace

/// Hands out a partition's blocks, in order.
class CompiledSweep::BlockQueue {
 public:
  explicit BlockQueue(const Partition& partition) : partition_(partition) {}

  [[nodiscard]] std::uint64_t blocks() const {
    std::uint64_t count = 0;
    for (const RowRange range : partition_.ranges) {
      count += (range.count + partition_.block_rows - 1) / partition_.block_rows;
    }
    return count;
  }

  /// The rows of up to `most` consecutive blocks; none once all are taken.
  RowRange take(std::uint64_t most) {
    const std::scoped_lock lock(mutex_);
    while (left_.count == 0 && next_range_ < partition_.ranges.size()) {
      left_ = partition_.ranges[next_range_++];
    }
    const RowRange taken{left_.first, std::min(left_.count, most * partition_.block_rows)};
    left_ = {taken.end(), left_.count - taken.count};
    return taken;
  }

 private:
  const Partition& partition_;
  std::mutex mutex_;
  std::size_t next_range_ = 0;
  RowRange left_;
};

CompiledSweep::CompiledSweep(std::shared_ptr<const LoweredSweep> lowered, OptimizeFor goal,
                             const Context& context)
    : lowered_(std::move(lowered)),
      draws_(sweep()),
      design_(RowSource::of_design(sweep(), draws_)) {
  if (!lowered_->system.periods.empty()) {
    periodic_r0_ = std::make_unique<PeriodicR0>(*lowered_, goal, context);
  }
  ChosenBackend chosen = choose_backend(*lowered_, draws_, goal, context);
  backend_ = std::move(chosen.backend);
  choice_ = std::move(chosen.choice);
  workers_.resize(backend_->workers());
}

CompiledSweep::CompiledSweep(Sweep sweep, OptimizeFor goal, const Context& context)
    : CompiledSweep(std::make_shared<const LoweredSweep>(std::move(sweep)), goal, context) {}

CompiledSweep::~CompiledSweep() = default;

void CompiledSweep::work(std::size_t number, const Request& request, BlockQueue& queue,
                         Sink& sink) {
  if (!workers_[number]) {
    workers_[number] = backend_->make_worker(number);
  }
  const auto end = [](Worker* begun) { begun->end(); };
  const std::unique_ptr<Worker, decltype(end)> worker(workers_[number].get(), end);
  worker->begin(request);
  for (RowRange rows = queue.take(worker->preferred_blocks()); rows.count > 0;) {
    stop_.throw_if_requested();
    const Batch batch = worker->solve(rows);
    sink.accept(batch, SolvedBy::of(backend_->plan(number)));
    rows = {batch.layout.rows.end(), rows.count - batch.layout.rows.count};
    rows = rows.count > 0 ? rows : queue.take(worker->preferred_blocks());
  }
}

void CompiledSweep::supervise(Sink& sink, const Context& context) {
  try {
    while (!threads_.wait_for(time_between_looks)) {
      context.throw_if_stopped();
      sink.attend();
    }
  } catch (...) {
    stop_.request();
    (void)threads_.finish();
    throw;
  }
  if (const std::exception_ptr error = threads_.finish()) {
    std::rethrow_exception(error);
  }
}

void CompiledSweep::solve(const RowSource& source, const Partition& partition, Sink& sink,
                          const Context& context, const SolveOptions& options) {
  const bool fits = source.draws != nullptr
                        ? source.draws == &draws_
                        : source.columns.size() == source.rows * draws_.rules().size();
  const auto is_outside = [&](RowRange range) { return range.end() > source.rows; };
  if (!fits || partition.block_rows == 0 || std::ranges::any_of(partition.ranges, is_outside)) {
    throw std::logic_error("these rows do not fit the compiled sweep");
  }
  const std::scoped_lock turn(turn_);
  context.throw_if_stopped();
  stop_.clear();
  BlockQueue queue(partition);
  RowSource completed = source;
  if (periodic_r0_) {
    completed.complete = [&](double* inputs, std::size_t rows) {
      periodic_r0_->complete(inputs, rows, context);
    };
  }
  Request request{
      completed,
      BatchFormat(*lowered_, options.endings),
      runtime_settings(*lowered_, options.solver ? *options.solver : sweep().solver, options.span),
      partition.block_rows,
      queue.blocks(),
      context,
      stop_};
  if (options.allow_negative) {
    request.settings.slack = std::numeric_limits<double>::infinity();
  }
  threads_.start(std::min<std::uint64_t>(workers_.size(), request.blocks), [&](std::size_t number) {
    try {
      work(number, request, queue, sink);
    } catch (...) {
      // The first to fail has the cause. The others were only stopped by it.
      if (stop_.request()) {
        throw;
      }
    }
  });
  supervise(sink, context);
}

Solutions CompiledSweep::solve(const RowSource& source, RowRange rows, const Context& context,
                               const SolveOptions& options) {
  MemorySink sink(sweep(), source, rows, options.endings);
  solve(source, {block_rows_in_memory(sweep(), rows.count, workers_.size()), {rows}}, sink, context,
        options);
  return sink.take();
}

std::vector<RowSolution> CompiledSweep::solve_rows(std::span<const RowInputs> rows,
                                                   const Context& context, SolveOptions options) {
  options.endings = true;
  const std::vector<double> columns = columns_of(rows);
  return solve(RowSource::of_columns(columns, rows.size()), {0, rows.size()}, context, options)
      .by_row();
}

}  // namespace episweep
