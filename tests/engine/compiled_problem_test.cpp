// The engine as a library: many batches, stopping, two threads, and what it leaves behind.
// Expected values are closed forms.
#include "host/engine/compiled_problem.hpp"

#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "host/support/threads.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

const std::string two_decays = "param k = 1; param a = 1; x' = -k*x; x(0) = a";
const std::string its_sweep = "time.end = 2\ngrid = { k = [1], a = [1] }\n";

/// What the process holds.
struct Holdings {
  std::ptrdiff_t descriptors = count_in("/proc/self/fd");
  std::ptrdiff_t threads = count_in("/proc/self/task");
  std::size_t heap_bytes = bytes_allocated();

  static std::ptrdiff_t count_in(const char* folder) {
    return std::distance(std::filesystem::directory_iterator(folder), {});
  }

  static std::size_t bytes_allocated() {
    const auto heap = ::mallinfo2();
    return heap.uordblks + heap.hblkhd;
  }
};

/// Solves rows that depend on `turn`, and returns the largest relative error among them.
double error_of_batch(CompiledProblem& compiled, int turn, const Context& context) {
  constexpr std::size_t rows = 100;
  std::vector<double> columns(2 * rows);
  for (std::size_t row = 0; row < rows; ++row) {
    columns[row] = 0.01 * static_cast<double>(row + 1);
    columns[rows + row] = 1 + turn;
  }
  const Solutions solved = compiled.solve(RowSource::of_columns(columns, rows), {0, rows}, context);
  double largest = 0;
  for (std::size_t row = 0; row < rows; ++row) {
    const double error =
        std::abs(solved.outputs[0][row] / ((1 + turn) * std::exp(-2 * columns[row])) - 1);
    largest = solved.status[row] == kernel::ok ? std::max(error, largest) : 1;
  }
  return largest;
}

/// Its rows would take minutes, so only a request to stop ends it in time.
void cancel_a_batch(CompiledProblem& compiled, const Context& context) {
  const std::vector<double> columns(200, 1e9);
  Solver patient = compiled.problem().solver;
  patient.max_steps = limits::steps;
  const std::jthread stopper([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    context.stop->request();
  });
  EXPECT_THROW(
      compiled.solve(RowSource::of_columns(columns, 100), {0, 100}, context, {.solver = patient}),
      Interrupted);
}

/// The allocator counts as in use the few small blocks that each thread keeps at hand.
constexpr std::size_t allocators_own_bytes = 16384;

void solve_many_batches(const Context& context, int batches) {
  CompiledProblem compiled(sweep_of(two_decays, its_sweep).problem, {OptimizeFor::speed}, context);
  std::optional<Holdings> early;
  double largest = 0;
  for (int turn = 0; turn < batches; ++turn) {
    largest = std::max(error_of_batch(compiled, turn, context), largest);
    if (turn == 99) {
      early.emplace();
    } else if (turn == batches / 2) {
      cancel_a_batch(compiled, context);
      EXPECT_THROW(error_of_batch(compiled, turn, context), Interrupted);
      context.stop->clear();
    }
  }
  const Holdings late;
  EXPECT_LT(largest, 1e-8);
  EXPECT_EQ(late.descriptors, early->descriptors);
  EXPECT_LE(late.threads, early->threads + 1);  // the stopper may not yet be gone from the list
  EXPECT_LE(late.heap_bytes, early->heap_bytes + allocators_own_bytes);
}

TEST(Engine, SolvesTenThousandBatchesAndGoesOnAfterOneIsCancelled) {
  solve_many_batches({.threads = 2, .target = Target::cpu}, 10'000);
}

// tests/program/test_gpu.py runs this on a GPU, or on the stand-in for one.
TEST(Engine, DISABLED_DoesTheSameThroughCuda) { solve_many_batches({.target = Target::cuda}, 400); }

TEST(Engine, FreesItsKernelsAndEachNewOneRunsItsOwnCode) {
  const auto solve_both = [] {
    for (const int sign : {1, -1}) {
      const std::string model = fmt::format("x' = {}*x; x(0) = 1", sign);
      EXPECT_THAT(outputs_of(model, "time.end = 1")[0], relatively_near(std::exp(sign), 1e-8));
    }
  };
  solve_both();
  const Holdings before;
  for (int turn = 0; turn < 20; ++turn) {
    solve_both();
  }
  const Holdings after;
  EXPECT_EQ(after.descriptors, before.descriptors);
  EXPECT_LE(after.heap_bytes, before.heap_bytes + allocators_own_bytes);
}

TEST(Engine, ServesTwoThreadsAtOnce) {
  CompiledProblem shared(sweep_of(two_decays, its_sweep).problem, {OptimizeFor::speed}, cpu());
  run_on_threads(2, [&](std::size_t) {
    CompiledProblem own(sweep_of(two_decays, its_sweep).problem, {OptimizeFor::speed}, cpu());
    for (int turn = 0; turn < 200; ++turn) {
      EXPECT_LT(error_of_batch(turn % 2 == 0 ? own : shared, turn, cpu()), 1e-8);
    }
  });
}

TEST(Engine, ColumnsGiveTheBitsOfTheDesignThatTheyCameFrom) {
  const Sweep sweep = sweep_of(two_decays, R"(time.end = 2
      grid.a = [1, 2, 3]
      sample = { design = "lhs", count = 101, vary.k.uniform = [0, 1] }
      trajectories = { save = ["x"], times = [1, 2], keep = 3 })");
  CompiledProblem compiled(sweep.problem, Workload::of(sweep.design), cpu());
  const RowRange rows{100, 150};
  std::vector<double> columns(2 * rows.count);
  compiled.own_rows().fill(rows, columns.data());
  const Solutions drawn = compiled.solve(compiled.own_rows(), rows, cpu());
  const Solutions given =
      compiled.solve(RowSource::of_columns(columns, rows.count), {0, rows.count}, cpu());
  EXPECT_EQ(drawn.outputs, given.outputs);
  // Of these rows the design keeps 101 to 103, and 202 to 204.
  ASSERT_EQ(drawn.trajectories[0].size(), 12);
  EXPECT_EQ(drawn.trajectories[0][0], given.trajectories[0][2]);
  EXPECT_EQ(drawn.trajectories[0][11], given.trajectories[0][2 * 104 + 1]);
}

TEST(Engine, ASinksErrorComesBackAndLeavesTheContextAlone) {
  struct FullSink : Sink {
    void accept(const Batch& /*batch*/, SolvedBy /*solved_by*/) override {
      throw EnvironmentError("full");
    }
  } sink;
  CompiledProblem compiled(sweep_of(two_decays, its_sweep).problem, {OptimizeFor::speed}, cpu());
  const std::vector<double> columns(2000, 1);
  EXPECT_THROW(compiled.solve(RowSource::of_columns(columns, 1000), {10, {{0, 1000}}}, sink, cpu()),
               EnvironmentError);
  EXPECT_LT(error_of_batch(compiled, 0, cpu()), 1e-8);
}

TEST(Engine, RefusesColumnsOfTheWrongSizeAndTakesNoRows) {
  CompiledProblem compiled(sweep_of(two_decays, its_sweep).problem, {OptimizeFor::speed}, cpu());
  const std::vector<double> columns(3, 1);
  EXPECT_THROW(compiled.solve(RowSource::of_columns(columns, 3), {0, 3}, cpu()), std::logic_error);
  EXPECT_THROW(compiled.solve(compiled.own_rows(), {0, 2}, cpu()), std::logic_error);
  EXPECT_TRUE(compiled.solve_rows({}, cpu()).empty());
}

}  // namespace

}  // namespace episweep::test
