#include "host/run/pipeline.hpp"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "host/run/progress.hpp"
#include "host/support/stop.hpp"
#include "host/support/threads.hpp"

namespace episweep {
namespace {

/// A kill loses about this much work.
constexpr double seconds_between_commits = 0.25;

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

/// Each worker writes its own blocks. One more thread syncs, commits and shows the progress.
class Pipeline {
 public:
  Pipeline(Backend& backend, const Problem& problem, const ResultFile& file, Survey& found)
      : backend_(backend),
        file_(file),
        description_(file.description()),
        found_(found),
        inputs_(problem.draws.rules().size()),
        workload_{description_.block_rows, found.blocks_to_do()},
        working_(std::min<std::uint64_t>(backend.workers(), workload_.blocks)) {}

  void run() {
    const std::size_t workers = working_;
    try {
      run_on_threads(workers + 1, [&](std::size_t thread) {
        stopping_others_on_error([&] { thread < workers ? work(thread) : supervise(); });
      });
    } catch (const EnvironmentError& error) {
      try {
        commit();
      } catch (const EnvironmentError&) {
        throw error;
      }
      throw EnvironmentError(std::string(error.what()) +
                             "\nFinished blocks are kept; run the same command again to go on.");
    }
    commit();
    throw_if_stopped();
  }

 private:
  template <class Action>
  void stopping_others_on_error(Action action) {
    try {
      action();
    } catch (const Interrupted&) {
      changed_.notify_all();
    } catch (...) {
      request_stop();
      throw;
    }
  }

  /// Up to `most` consecutive blocks that are still to do.
  RowRange claim(std::uint64_t most) {
    const std::scoped_lock lock(mutex_);
    const std::vector<bool>& sound = found_.sound;
    while (next_ < sound.size() && sound[next_]) {
      ++next_;
    }
    RowRange blocks{description_.blocks().first + next_, 0};
    for (; blocks.count < most && next_ < sound.size() && !sound[next_]; ++next_) {
      ++blocks.count;
    }
    return blocks;
  }

  void work(std::size_t number) {
    const auto worker = backend_.make_worker(number, workload_);
    for (RowRange blocks = claim(worker->appetite()); blocks.count > 0;
         blocks = claim(worker->appetite())) {
      for (RowRange rows = description_.rows_of(blocks); rows.count > 0;) {
        throw_if_stopped();
        const Batch batch = worker->solve(rows);
        store(batch, backend_.order(number));
        rows = {batch.layout.rows.end(), rows.count - batch.layout.rows.count};
      }
    }
    const std::scoped_lock lock(mutex_);
    --working_;
    changed_.notify_all();
  }

  void store(const Batch& batch, int order) {
    const RowRange rows = batch.layout.rows;
    const Pieces whole = pieces_of(description_, batch, inputs_, rows);
    file_.write(rows, whole);
    Tally tally;
    tally.add(description_, whole);
    std::vector<BlockRecord> records;
    const std::uint64_t size = description_.block_rows;
    for (std::uint64_t block = rows.first / size; block * size < rows.end(); ++block) {
      records.push_back(file_.sealed(
          {block, 0, backend_code(backend_.target()), static_cast<std::uint8_t>(order)},
          pieces_of(description_, batch, inputs_, description_.rows_of({block, 1}))));
    }
    const std::scoped_lock lock(mutex_);
    written_.insert(written_.end(), records.begin(), records.end());
    found_.tally.add(tally);
    newly_done_ += rows.count;
  }

  void commit() {
    std::unique_lock lock(mutex_);
    std::vector<BlockRecord> records = std::exchange(written_, {});
    lock.unlock();
    file_.commit(std::move(records));
  }

  void supervise() {
    Progress progress(description_.own_rows().count, resumed_);
    const Stopwatch stopwatch;
    double next_commit = seconds_between_commits;
    while (true) {
      std::unique_lock lock(mutex_);
      if (changed_.wait_for(lock, std::chrono::milliseconds(100),
                            [&] { return working_ == 0 || stop_requested(); })) {
        return;
      }
      const std::uint64_t done = newly_done_;
      lock.unlock();
      progress.show(done);
      if (const double before = stopwatch.seconds(); before >= next_commit) {
        commit();
        next_commit = before + seconds_between_commits;
      }
    }
  }

  Backend& backend_;
  const ResultFile& file_;
  const Description& description_;
  Survey& found_;
  std::size_t inputs_;
  Workload workload_;
  std::uint64_t resumed_ = found_.tally.rows;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t working_;
  std::uint64_t next_ = 0;
  std::uint64_t newly_done_ = 0;
  std::vector<BlockRecord> written_;
};

}  // namespace

void solve_blocks(Backend& backend, const Problem& problem, const ResultFile& file, Survey& found) {
  Pipeline(backend, problem, file, found).run();
}

std::uint8_t backend_code(Target target) { return target == Target::cpu ? 1 : 2; }

}  // namespace episweep
