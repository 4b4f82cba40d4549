#include "host/run/file_sink.hpp"

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "host/store/summary_writer.hpp"
#include "host/support/stopwatch.hpp"

namespace episweep {
namespace {

/// A kill loses about this much work.
constexpr double seconds_between_commits = 0.25;
constexpr double seconds_between_reports = 0.1;

/// Of the time. The accumulators of many curves are large, and are then kept less often.
constexpr double share_for_checkpoints = 0.02;

std::size_t first_sampled_in(const BatchLayout& layout, const Description& description,
                             std::size_t inputs) {
  const std::size_t before = inputs - description.columns_of(Role::sampled).size() -
                             (description.has_replicates() ? 1 : 0);
  return layout.inputs + before * layout.rows.count * sizeof(double);
}

/// The file has a draw only once. This moves those of the first replicates together.
void drop_repeated_draws(const Description& description, const Batch& batch, std::size_t inputs) {
  const RowRange rows = batch.layout.rows;
  auto* values =
      reinterpret_cast<double*>(batch.memory + first_sampled_in(batch.layout, description, inputs));
  for (const std::size_t column : description.columns_of(Role::sampled)) {
    const RowRange draws = description.values_of(description.columns[column], rows);
    for (std::uint64_t i = 0; i < draws.count && description.replicates > 1; ++i) {
      values[i] = values[(draws.first + i) * description.replicates - rows.first];
    }
    values += rows.count;
  }
}

/// The bytes that some of a batch's rows give to each column of the file.
Pieces pieces_of(const Description& description, const Batch& batch, std::size_t inputs,
                 RowRange rows) {
  const BatchLayout& layout = batch.layout;
  std::size_t sampled = first_sampled_in(layout, description, inputs);
  std::size_t output = layout.outputs;
  std::size_t trajectory = layout.trajectories;
  Pieces pieces;
  for (const Column& column : description.columns) {
    const RowRange all = description.values_of(column, layout.rows);
    const RowRange part = description.values_of(column, rows);
    std::size_t start = layout.status;
    if (column.role == Role::sampled) {
      start = std::exchange(sampled, sampled + layout.rows.count * column.width);
    } else if (column.role == Role::method) {
      start += layout.rows.count;
    } else if (column.role != Role::status) {
      std::size_t& next = column.role == Role::output ? output : trajectory;
      start = std::exchange(next, next + all.count * column.width);
    }
    pieces.emplace_back(batch.memory + start + (part.first - all.first) * column.width,
                        part.count * column.width);
  }
  return pieces;
}

/// Without rows, blocks start anew at each point, or else hold whole points.
Partition unfinished_rows(const Description& description, const BlockScan& found) {
  const std::uint64_t size = description.block_rows;
  const std::uint64_t samples = description.samples;
  if (description.has_rows || samples <= size) {
    return {description.has_rows ? size : size / samples * samples, found.rows_to_do(description)};
  }
  Partition partition{size, {}};
  for (const RowRange range : found.rows_to_do(description)) {
    for (std::uint64_t row = range.first; row < range.end(); row = partition.ranges.back().end()) {
      partition.ranges.push_back({row, std::min(samples - row % samples, range.end() - row)});
    }
  }
  return partition;
}

/// The workers write, while the caller's thread syncs, commits and reports.
class FileSink : public Sink {
 public:
  FileSink(const Description& description, std::uint64_t resumed, const Context& context)
      : progress_{description.own_rows().count, resumed}, context_(context) {}

  void accept(const Batch& batch, SolvedBy solved_by) final {
    store(batch, block_solver(solved_by));
    solved_ += batch.layout.rows.count;
  }

  void attend() final {
    const double now = stopwatch_.seconds();
    if (now >= next_report_) {
      next_report_ = now + seconds_between_reports;
      report(false);
    }
    if (now >= next_commit_) {
      next_commit_ = now + seconds_between_commits;
      commit(false);
    }
  }

  void finish() {
    report(true);
    commit(true);
  }

 private:
  virtual void store(const Batch& batch, BlockSolver solver) = 0;
  virtual void commit(bool is_last) = 0;

  void report(bool ended) const {
    if (context_.on_progress) {
      context_.on_progress(
          {progress_.rows, progress_.resumed, solved_, stopwatch_.seconds(), ended});
    }
  }

  Progress progress_;
  std::atomic<std::uint64_t> solved_ = 0;
  const Context& context_;
  Stopwatch stopwatch_;
  double next_report_ = seconds_between_reports;
  double next_commit_ = seconds_between_commits;
};

class RowSink : public FileSink {
 public:
  RowSink(const ResultFile& file, std::size_t inputs, Tally& tally, const Context& context)
      : FileSink(file.description(), tally.rows, context),
        file_(file),
        description_(file.description()),
        inputs_(inputs),
        tally_(tally) {}

 private:
  void store(const Batch& batch, BlockSolver solver) override {
    const RowRange rows = batch.layout.rows;
    drop_repeated_draws(description_, batch, inputs_);
    const Pieces whole = pieces_of(description_, batch, inputs_, rows);
    file_.write(rows, whole);
    Tally tally;
    tally.add(description_, whole);
    std::vector<BlockRecord> records;
    const std::uint64_t size = description_.block_rows;
    for (std::uint64_t block = rows.first / size; block * size < rows.end(); ++block) {
      records.push_back(
          file_.sealed({block, 0, solver},
                       pieces_of(description_, batch, inputs_, description_.rows_of({block, 1}))));
    }
    const std::scoped_lock lock(mutex_);
    written_.insert(written_.end(), records.begin(), records.end());
    tally_.add(tally);
  }

  void commit(bool /*is_last*/) override {
    std::unique_lock lock(mutex_);
    std::vector<BlockRecord> records = std::exchange(written_, {});
    lock.unlock();
    file_.commit(std::move(records));
  }

  const ResultFile& file_;
  const Description& description_;
  std::size_t inputs_;
  Tally& tally_;
  std::mutex mutex_;
  std::vector<BlockRecord> written_;
};

class SummarySink : public FileSink {
 public:
  SummarySink(const ResultFile& file, BlockScan& found, const Context& context)
      : FileSink(file.description(), found.tally(file.description()).rows, context),
        writer_(file, found) {}

  [[nodiscard]] const SummaryPlan* summary_plan() const override { return &writer_.plan(); }

  void accept_sums(std::uint64_t point, const PointSums& sums, SolvedBy solved_by) override {
    writer_.add(point, sums, {block_solver(solved_by)});
  }

 private:
  void store(const Batch& batch, BlockSolver solver) override {
    if (batch.memory != nullptr) {
      for_each_segment(writer_.plan(), batch.layout, reinterpret_cast<std::uintptr_t>(batch.memory),
                       [&](std::uint64_t point, const kernel::Segment& segment) {
                         writer_.add(point, segment, solver);
                       });
    }
  }

  void commit(bool is_last) override {
    const double now = stopwatch_.seconds();
    if (!is_last && now < next_checkpoint_) {
      writer_.commit();
      return;
    }
    writer_.save_checkpoint();
    next_checkpoint_ = now + (stopwatch_.seconds() - now) / share_for_checkpoints;
  }

  SummaryWriter writer_;
  Stopwatch stopwatch_;
  double next_checkpoint_ = 0;
};

void solve_into(FileSink&& sink, CompiledProblem& compiled, const Partition& partition,
                const Context& context) {
  try {
    compiled.solve(compiled.own_rows(), partition, sink, context);
  } catch (const EnvironmentError& error) {
    try {
      sink.finish();
    } catch (const EnvironmentError&) {
      throw error;
    }
    throw EnvironmentError(std::string(error.what()) +
                           "\nFinished blocks are kept; run the same command again to go on.");
  } catch (...) {
    sink.finish();
    throw;
  }
  sink.finish();
}

}  // namespace

void solve_into_file(CompiledProblem& compiled, const ResultFile& file, BlockScan& found,
                     const Context& context) {
  const Partition partition = unfinished_rows(file.description(), found);
  if (file.description().has_rows) {
    solve_into(RowSink(file, compiled.problem().inputs.size(), found.of_blocks, context), compiled,
               partition, context);
  } else {
    solve_into(SummarySink(file, found, context), compiled, partition, context);
  }
}

BlockSolver block_solver(SolvedBy by) {
  return {static_cast<std::uint8_t>(by.target == Target::cpu ? 1 : 2),
          static_cast<std::uint8_t>(by.order), static_cast<std::uint8_t>(by.wide_order)};
}

}  // namespace episweep
