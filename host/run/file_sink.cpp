#include "host/run/file_sink.hpp"

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "host/support/stopwatch.hpp"

namespace episweep {
namespace {

/// A kill loses about this much work.
constexpr double seconds_between_commits = 0.25;
constexpr double seconds_between_reports = 0.1;

/// The bytes that some of a batch's rows give to each column of the file.
Pieces pieces_of(const Description& description, const Batch& batch, std::size_t inputs,
                 RowRange rows) {
  const BatchLayout& layout = batch.layout;
  const std::size_t unsampled = inputs - description.columns_of(Role::sampled).size();
  std::size_t sampled = layout.inputs + unsampled * layout.rows.count * sizeof(double);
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

Partition unfinished_rows(const Description& description, const std::vector<bool>& sound) {
  Partition partition{description.block_rows, {}};
  for (std::uint64_t next = 0; next < sound.size(); ++next) {
    const std::uint64_t first = next;
    while (next < sound.size() && !sound[next]) {
      ++next;
    }
    if (next > first) {
      partition.ranges.push_back(
          description.rows_of({description.blocks().first + first, next - first}));
    }
  }
  return partition;
}

/// Each worker writes its own blocks, while the caller's thread syncs, commits and reports.
class FileSink : public Sink {
 public:
  FileSink(const ResultFile& file, std::size_t inputs, Tally& tally, const Context& context)
      : file_(file),
        description_(file.description()),
        inputs_(inputs),
        tally_(tally),
        resumed_(tally.rows),
        context_(context) {}

  void accept(const Batch& batch, SolvedBy solved_by) override {
    const RowRange rows = batch.layout.rows;
    const Pieces whole = pieces_of(description_, batch, inputs_, rows);
    file_.write(rows, whole);
    Tally tally;
    tally.add(description_, whole);
    std::vector<BlockRecord> records;
    const std::uint64_t size = description_.block_rows;
    for (std::uint64_t block = rows.first / size; block * size < rows.end(); ++block) {
      records.push_back(
          file_.sealed({block, 0, block_solver(solved_by)},
                       pieces_of(description_, batch, inputs_, description_.rows_of({block, 1}))));
    }
    const std::scoped_lock lock(mutex_);
    written_.insert(written_.end(), records.begin(), records.end());
    tally_.add(tally);
  }

  void attend() override {
    const double now = stopwatch_.seconds();
    if (now >= next_report_) {
      next_report_ = now + seconds_between_reports;
      report(false);
    }
    if (now >= next_commit_) {
      next_commit_ = now + seconds_between_commits;
      commit();
    }
  }

  void finish() {
    report(true);
    commit();
  }

 private:
  void report(bool ended) {
    std::unique_lock lock(mutex_);
    const Progress progress{description_.own_rows().count, resumed_, tally_.rows - resumed_,
                            stopwatch_.seconds(), ended};
    lock.unlock();
    if (context_.on_progress) {
      context_.on_progress(progress);
    }
  }

  void commit() {
    std::unique_lock lock(mutex_);
    std::vector<BlockRecord> records = std::exchange(written_, {});
    lock.unlock();
    file_.commit(std::move(records));
  }

  const ResultFile& file_;
  const Description& description_;
  std::size_t inputs_;
  Tally& tally_;
  std::uint64_t resumed_;
  const Context& context_;
  Stopwatch stopwatch_;
  double next_report_ = seconds_between_reports;
  double next_commit_ = seconds_between_commits;
  std::mutex mutex_;
  std::vector<BlockRecord> written_;
};

}  // namespace

void solve_into_file(CompiledProblem& compiled, const ResultFile& file, BlockScan& found,
                     const Context& context) {
  FileSink sink(file, compiled.problem().inputs.size(), found.tally, context);
  try {
    compiled.solve(compiled.own_rows(), unfinished_rows(file.description(), found.sound), sink,
                   context);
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

BlockSolver block_solver(SolvedBy by) {
  return {static_cast<std::uint8_t>(by.target == Target::cpu ? 1 : 2),
          static_cast<std::uint8_t>(by.order), static_cast<std::uint8_t>(by.wide_order)};
}

}  // namespace episweep
