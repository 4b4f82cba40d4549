#include "host/engine/compiled_problem.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "host/engine/baseline_rows.hpp"
#include "host/engine/periodic_r0.hpp"
#include "host/engine/rounds.hpp"
#include "host/support/numbers.hpp"

namespace episweep {
namespace {

constexpr std::chrono::milliseconds time_between_looks{10};

/// Several blocks for each worker even out their loads. Fewer rows in one would leave lanes idle.
constexpr std::uint64_t blocks_a_worker = 4;
constexpr std::uint64_t least_rows_a_block = 16;
constexpr std::uint64_t most_rows_a_block = 4096;
constexpr std::uint64_t most_bytes_a_block = std::uint64_t{4} << 20U;

std::uint64_t block_rows_in_memory(const Problem& problem, std::uint64_t rows,
                                   std::size_t workers) {
  const std::uint64_t blocks = blocks_a_worker * workers;
  const std::uint64_t even =
      std::clamp((rows + blocks - 1) / blocks, least_rows_a_block, most_rows_a_block);
  return std::clamp<std::uint64_t>(most_bytes_a_block / problem.row_bytes(), 1, even);
}

}  // namespace

/// The rows that the design's own go on from.
struct CompiledProblem::Beginnings {
  Beginnings(const Workload& workload, const LoweredProblem& lowered)
      : design(design_of_beginnings(workload.design, workload.late_axes)),
        draws(design),
        source(RowSource::of_design(draws)),
        numbers(workload.design, workload.late_axes) {
    // The inputs that the engine adds are read only by outputs.
    if (const std::size_t own = lowered.problem.inputs.size(); lowered.system.inputs > own) {
      source.complete = [own, all = lowered.system.inputs](double* inputs, RowRange rows) {
        std::fill(inputs + own * rows.count, inputs + all * rows.count, 0);
      };
    }
  }

  Design design;
  Draws draws;
  RowSource source;
  BeginningNumbers numbers;
};

CompiledProblem::CompiledProblem(std::shared_ptr<const LoweredProblem> lowered, Workload workload,
                                 const Context& context)
    : lowered_(std::move(lowered)),
      workload_(std::move(workload)),
      draws_(workload_.design),
      own_rows_(RowSource::of_design(draws_)) {
  if (!lowered_->system.periods.empty()) {
    periodic_r0_ = std::make_unique<PeriodicR0>(*lowered_, workload_.goal, context);
  }
  if (workload_.late_axes != 0) {
    beginnings_ = std::make_unique<Beginnings>(workload_, *lowered_);
  }
  ChosenBackend chosen = choose_backend(*lowered_, draws_, workload_, context);
  backend_ = std::move(chosen.backend);
  choice_ = std::move(chosen.choice);
  workers_.resize(backend_->workers());
  for (std::size_t output = 0; output < problem().outputs.size(); ++output) {
    withheld_outputs_.insert(withheld_outputs_.end(),
                             lowered_->system.may_be_withheld(output) ? 1 : 0, output);
  }
  if (!lowered_->system.at_baseline.empty()) {
    Context alike = context;
    alike.target = backend_->target();
    baseline_ = std::make_unique<CompiledProblem>(baseline_problem(problem(), lowered_->system),
                                                  Workload{workload_.goal, workload_.rows}, alike);
  }
}

CompiledProblem::CompiledProblem(Problem problem, Workload workload, const Context& context)
    : CompiledProblem(std::make_shared<const LoweredProblem>(std::move(problem)),
                      std::move(workload), context) {}

CompiledProblem::~CompiledProblem() = default;

void CompiledProblem::work(std::size_t number, const Request& request, BlockQueue& queue,
                           Sink& sink) {
  if (!workers_[number]) {
    workers_[number] = backend_->make_worker(number);
  }
  const auto end = [](Worker* begun) { begun->end(); };
  const std::unique_ptr<Worker, decltype(end)> worker(workers_[number].get(), end);
  worker->begin(request);
  try {
    for (RowRange rows = queue.take(worker->preferred_blocks()); rows.count > 0;) {
      stop_.throw_if_requested();
      const Batch batch = worker->solve(rows);
      if (request.sharing == nullptr || !request.sharing->makes_records) {
        look_for_gaps(batch);
        sink.accept(batch, SolvedBy::of(backend_->plan(number)));
      }
      rows = {batch.layout.rows.end(), rows.count - batch.layout.rows.count};
      rows = rows.count > 0 ? rows : queue.take(worker->preferred_blocks());
    }
  } catch (const Interrupted&) {
    worker->flush();
    throw;
  }
  worker->flush();
}

void CompiledProblem::run(Request request, const Partition& partition, Sink& sink) {
  const bool makes_records = request.sharing != nullptr && request.sharing->makes_records;
  std::deque<BlockQueue> queues;
  while (queues.size() < (makes_records ? backend_->memories() : 1)) {
    queues.emplace_back(partition);
  }
  request.block_rows = partition.block_rows;
  request.blocks = partition.blocks() * queues.size();
  threads_.start(std::min<std::uint64_t>(workers_.size(), request.blocks), [&](std::size_t number) {
    try {
      work(number, request, queues[number % queues.size()], sink);
    } catch (...) {
      // The first to fail has the cause. The others were only stopped by it.
      if (stop_.request()) {
        throw;
      }
    }
  });
  supervise(sink, request.context);
}

void CompiledProblem::run_here(const Request& request, const Partition& partition, Sink& sink) {
  BlockQueue queue(partition);
  work(0,
       {request.source, request.format, request.settings, partition.block_rows, 1, request.context,
        *request.context.stop, nullptr, nullptr, request.paths},
       queue, sink);
}

void CompiledProblem::run_in_rounds(const Request& request, const Partition& partition,
                                    Sink& sink) {
  const auto free = [](Backend* backend) { backend->hold_beginnings(0); };
  const std::unique_ptr<Backend, decltype(free)> holder(backend_.get(), free);
  // With less room, the blocks at a round's edge would have most beginnings solved twice.
  Rounds rounds(partition, beginnings_->numbers,
                std::max(backend_->room_for_beginnings(), 8 * partition.block_rows));
  while (const std::optional<Round> round = rounds.next()) {
    request.context.throw_if_stopped();
    backend_->hold_beginnings(round->records());
    const Sharing making{true, std::bind_front(&Round::place, &*round)};
    run({beginnings_->source, request.format, request.settings, 0, 0, request.context, stop_,
         &making, nullptr, request.paths},
        {block_rows_in_memory(problem(), round->records(), workers_.size()), round->beginnings},
        sink);
    const Sharing taking{false, [&](RowRange rows, std::uint32_t* places) {
                           beginnings_->numbers.for_each_run(
                               rows, [&](RowRange run) { places = round->place(run, places); });
                         }};
    Request shared = request;
    shared.sharing = &taking;
    run(shared, round->rows, sink);
  }
}

void CompiledProblem::look_for_gaps(const Batch& batch) {
  const std::size_t rows = batch.memory != nullptr ? batch.layout.rows.count : 0;
  for (const std::size_t output : withheld_outputs_) {
    for (std::size_t row = 0; row < rows && !lacks_equilibria_; ++row) {
      if (std::isnan(number_at(batch.memory + batch.layout.outputs, sizeof(double),
                               output * rows + row)) &&
          batch.memory[batch.layout.status + row] == std::byte{kernel::ok}) {
        lacks_equilibria_ = true;
      }
    }
  }
}

void CompiledProblem::supervise(Sink& sink, const Context& context) {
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

void CompiledProblem::solve(const RowSource& source, const Partition& partition, Sink& sink,
                            const Context& context, const SolveOptions& options) {
  const std::size_t inputs = problem().inputs.size();
  const bool fits = source.draws != nullptr
                        ? source.draws == &draws_ && draws_.rules().size() == inputs
                        : source.columns.size() == inputs || source.rows == 0;
  const auto is_outside = [&](RowRange range) { return range.end() > source.rows; };
  if (!fits || partition.block_rows == 0 || std::ranges::any_of(partition.ranges, is_outside)) {
    throw std::logic_error("these rows do not fit the compiled sweep");
  }
  const std::scoped_lock turn(turn_);
  context.throw_if_stopped();
  stop_.clear();
  lacks_equilibria_ = false;
  RowSource completed = source;
  std::mutex mutex;
  std::set<std::string> obstacles;
  std::optional<BaselineRows> baseline_rows;
  if (baseline_) {
    baseline_rows.emplace(*lowered_, *baseline_, source, options);
  }
  if (periodic_r0_) {
    periodic_r0_->keep_near(options.near_row, context);
  }
  if (periodic_r0_ || baseline_) {
    completed.complete = [&](double* columns, RowRange rows) {
      if (baseline_rows) {
        baseline_rows->complete(columns, rows, context);
      }
      if (periodic_r0_) {
        std::set<std::string> found = periodic_r0_->complete(columns, rows.count, context);
        const std::scoped_lock lock(mutex);
        obstacles.merge(found);
      }
    };
  }
  Request request{completed,
                  BatchFormat(*lowered_, options.endings, options.segments),
                  runtime_settings(*lowered_, options.solver ? *options.solver : problem().solver,
                                   options.span),
                  0,
                  0,
                  context,
                  stop_};
  request.paths = options.paths != nullptr ? options.paths : problem().paths.get();
  if (options.allow_negative) {
    request.settings.slack = std::numeric_limits<double>::infinity();
  }
  std::optional<SumsWanted> sums;
  if (const SummaryPlan* plan = sink.summary_plan()) {
    const auto deliver = [&](std::size_t worker, std::uint64_t point, const PointSums& made) {
      sink.accept_sums(point, made, SolvedBy::of(backend_->plan(worker)));
    };
    request.sums = &sums.emplace(SumsWanted{*plan, deliver});
  }
  if (beginnings_ && source.draws != nullptr) {
    run_in_rounds(request, partition, sink);
  } else if (options.is_brief && partition.blocks() == 1 && !lowered_->looped &&
             backend_->target() == Target::cpu) {
    run_here(request, partition, sink);
  } else {
    run(request, partition, sink);
  }
  if (baseline_rows && baseline_rows->has_failed()) {
    context.warn(Concern::failed_rows,
                 "baseline() is NaN in some rows, as the same sample failed at the baseline");
  }
  if (lacks_equilibria_) {
    context.warn(Concern::failed_rows,
                 "equilibrium() is NaN in some rows. They cycle, or grow without bound, or rest "
                 "where they are unstable; or the span ends before their last switch or before "
                 "their outcome is clear, and a longer one would do");
  }
  for (const std::string& cause : obstacles) {
    options.r0_obstacles != nullptr
        ? options.r0_obstacles->push_back(cause)
        : context.warn(Concern::periodic_r0, "r0(T) is NaN in some rows: " + cause);
  }
}

Solutions CompiledProblem::solve(const RowSource& source, RowRange rows, const Context& context,
                                 const SolveOptions& options) {
  Solutions solutions;
  MemorySink sink(problem(), source, rows.first,
                  make_room(solutions, problem(), source, rows, options.endings));
  solve(source, partition_of(rows), sink, context, options);
  return solutions;
}

Partition CompiledProblem::partition_of(RowRange rows) const {
  return {block_rows_in_memory(problem(), rows.count, workers_.size()), {rows}};
}

std::vector<RowSolution> CompiledProblem::solve_own_rows(std::span<const std::uint64_t> rows,
                                                         const Context& context) {
  Partition partition;
  for (const std::uint64_t row : rows) {
    partition.ranges.push_back({row, 1});
  }
  PickedRowSink sink(problem(), own_rows_, rows);
  solve(own_rows_, partition, sink, context);
  return sink.take();
}

std::vector<RowSolution> CompiledProblem::solve_rows(std::span<const RowInputs> rows,
                                                     const Context& context, SolveOptions options) {
  options.endings = true;
  const std::vector<double> columns = columns_of(rows);
  return solve(RowSource::of_columns(columns, rows.size()), {0, rows.size()}, context, options)
      .by_row();
}

}  // namespace episweep
