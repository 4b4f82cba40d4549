#include "host/studies/speed_trial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "host/backend/cuda/driver.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/support/stopwatch.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {
namespace {

struct TimedSweep {
  const char* name;
  const char* sweep;
};

/// As in docs/performance.md.
constexpr std::array<TimedSweep, 3> workloads{{{"malaria", R"(model = "malaria-speir-sei"
time.end = 365
sample.vary.b.uniform = [0.05, 0.5]
sample.vary.e.uniform = [0, 0.5]
sample.vary.r.uniform = [0.01, 0.2]
sample.vary.beta_H.uniform = [0.02, 0.3])"},
                                               {"dengue", R"(model = "dengue"
time.end = 10
sample.vary.tau_1.uniform = [0, 1]
sample.vary.beta_VH.uniform = [0.3, 0.7]
sample.vary.beta_HV.uniform = [0.2, 0.6])"},
                                               {"seasonal", R"(model = "seir"
time.end = 730
set.season = 0.1
sample.vary.beta.uniform = [0.2, 1.5]
sample.vary.tau.uniform = [0, 0.3])"}}};

constexpr std::uint64_t compared_rows = 64;
constexpr std::uint64_t most_timed_rows = 1'000'000'000;
constexpr double least_seconds = 0.25;

/// A hundred times the default tolerance, which the errors of a row's steps stay well within.
constexpr double largest_sound_difference = 1e-6;

/// The rate is of the solving alone.
struct Discard : Sink {
  void accept(const Batch& /*batch*/, SolvedBy /*solved_by*/) override {}
};

Sweep sweep_of(const TimedSweep& workload, bool mixed) {
  return read_sweep({make_source(
      workload.name,
      fmt::format("{}\nsample.design = 'random'\nsample.count = {}\nsolver.mixed = {}\n",
                  workload.sweep, most_timed_rows, mixed))});
}

double rows_a_second(CompiledProblem& compiled, const Context& context) {
  Discard discard;
  for (std::uint64_t rows = compared_rows;; rows *= 4) {
    const std::uint64_t block_rows = std::clamp<std::uint64_t>(rows / 128, compared_rows, 4096);
    const Stopwatch stopwatch;
    compiled.solve(compiled.own_rows(), {block_rows, {{0, rows}}}, discard, context);
    if (const double took = stopwatch.seconds();
        took > least_seconds || rows * 4 > most_timed_rows) {
      return static_cast<double>(rows) / took;
    }
  }
}

double difference(const Solutions& found, const Solutions& reference) {
  double largest = 0;
  for (std::size_t output = 0; output < found.outputs.size(); ++output) {
    for (std::size_t row = 0; row < compared_rows; ++row) {
      const double expected = reference.outputs[output][row];
      const double gap =
          std::abs(found.outputs[output][row] - expected) / (std::abs(expected) + 1e-3);
      largest = std::isnan(gap) ? std::numeric_limits<double>::infinity() : std::max(largest, gap);
    }
  }
  return largest;
}

/// The CPU, and then each GPU alone.
std::vector<Context> back_ends(const Context& context) {
  std::vector<Context> all{context.on_cpu()};
  try {
    for (const cuda::Gpu& gpu : cuda::Driver::get().gpus) {
      all.push_back(context);
      all.back().target = Target::cuda;
      all.back().devices = {gpu.number};
    }
  } catch (const EnvironmentError&) {
    all.resize(1);
  }
  return all;
}

/// The first line of a workload gives the reference for the others. Returns whether it is sound.
bool write_line(const TimedSweep& workload, bool mixed, const Context& context,
                std::optional<Solutions>& reference, TableSink& out) {
  const std::string place =
      context.target == Target::cpu ? "cpu" : fmt::format("GPU {}", context.devices[0]);
  Names cells{"", "", "", "FAILED"};
  try {
    const Sweep sweep = sweep_of(workload, mixed);
    CompiledProblem compiled(sweep.problem, Workload::of(sweep.design), context);
    const Solutions found = compiled.solve(compiled.own_rows(), {0, compared_rows}, context);
    const double gap = difference(found, reference ? *reference : reference.emplace(found));
    cells = {std::to_string(compiled.backend().plan(0).order),
             fmt::format("{:.0f}", rows_a_second(compiled, context)), fmt::format("{:.1e}", gap),
             gap <= largest_sound_difference ? "ok" : "FAILED"};
  } catch (const NoUsableGpu& error) {
    context.warn(Concern::machine,
                 fmt::format("{} on {}: {}", workload.name, place, error.cause.what()));
  } catch (const EnvironmentError& error) {
    context.warn(Concern::machine, fmt::format("{} on {}: {}", workload.name, place, error.what()));
  }
  out.texts({workload.name, place, mixed ? "mixed" : "float64"});
  out.texts(cells);
  return cells.back() == "ok";
}

}  // namespace

Table speed_trial(const Context& context) {
  const auto write = [&context](TableSink& out) {
    bool sound = true;
    for (const TimedSweep& workload : workloads) {
      std::optional<Solutions> reference;
      for (const Context& place : back_ends(context)) {
        for (const bool mixed : {false, true}) {
          sound &= write_line(workload, mixed, place, reference, out);
        }
      }
    }
    out.finish();
    if (!sound) {
      throw EnvironmentError("a workload failed; do not use that back end until it passes");
    }
  };
  return {{"workload", "backend", "precision", "order", "rows_per_second", "difference", "check"},
          write,
          {{"order", CellType::whole},
           {"rows_per_second", CellType::number},
           {"difference", CellType::number}}};
}

}  // namespace episweep
