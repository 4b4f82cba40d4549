#include "host/run/run.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "host/accumulators/summary.hpp"
#include "host/run/audited_problem.hpp"
#include "host/run/describe.hpp"
#include "host/run/destination.hpp"
#include "host/run/file_sink.hpp"
#include "host/run/run_plan.hpp"
#include "host/run/step_bias.hpp"
#include "host/support/options.hpp"
#include "host/support/stopwatch.hpp"

namespace episweep {
namespace {

void announce(const CompiledProblem& compiled, const RunPlan& run, const Context& context) {
  const Backend& backend = compiled.backend();
  const Solver& solver = compiled.problem().solver;
  const KernelPlan& plan = backend.plan(0);
  const std::string order = plan.order > 0 ? fmt::format(" of order {}", plan.order) : "";
  const std::string narrow =
      plan.wide_order > 0 ? fmt::format(" (float32 above term {})", plan.wide_order) : "";
  context.note("back end: " + compiled.choice());
  context.note(fmt::format("solving {} by {}{} in {}{} on {}", counted(run.workload.rows, "row"),
                           solver.method->name, order, name_of(solver.precision), narrow,
                           backend.description()));
  if (!run.sharing.empty()) {
    context.note("shared beginnings: " + run.sharing);
  }
}

void announce_resuming(const Backend& backend, const BlockScan& found, std::uint64_t done,
                       const Context& context) {
  if (done > 0) {
    context.note(fmt::format("resuming with {} already done", counted(done, "row")));
  }
  for (const BlockSolver& earlier : found.solvers) {
    if (earlier != block_solver(SolvedBy::of(backend.plan(0)))) {
      context.warn(Concern::machine,
                   fmt::format("earlier blocks were solved on the back end {} at order {}{}; the "
                               "rest will agree with them to the tolerance, not to the bit",
                               backend_names().at(earlier.backend), earlier.order,
                               earlier.wide_order > 0 ? " in mixed precision" : ""));
    }
  }
}

/// A run that is resumed goes on as it began, so that the interruption changes no bit.
Context resuming_context(Context context, const BlockScan& found) {
  if (!context.target && found.solvers.size() == 1) {
    context.preferred =
        backend_names().at(found.solvers.begin()->backend) == "cpu" ? Target::cpu : Target::cuda;
  }
  return context;
}

/// Format 1 cannot record mixed precision. And a run that was begun wholly in float64 on a CPU, as
/// an earlier version would by default, goes on so.
std::shared_ptr<const LoweredProblem> to_go_on_with(std::shared_ptr<const LoweredProblem> lowered,
                                                    Destination& destination) {
  const std::set<BlockSolver>& earlier = destination.found().solvers;
  const bool began_unmixed = earlier.size() == 1 && earlier.begin()->wide_order == 0 &&
                             backend_names().at(earlier.begin()->backend) == "cpu";
  if (!lowered->can_mix || (destination.format() > 1 && !began_unmixed)) {
    return lowered;
  }
  Problem unmixed = lowered->problem;
  unmixed.solver.mixed = false;
  return std::make_shared<const LoweredProblem>(std::move(unmixed));
}

/// The first row of a block in which an output has no number.
std::optional<std::uint64_t> first_gap(const ResultFile& file, std::size_t column,
                                       std::uint64_t block) {
  const RowRange own = file.description().rows_of({block, 1});
  if (!file.description().has_rows) {
    const double sample = file.read_point(
        column, block, RowRange{static_cast<std::size_t>(Statistic::first_missing), 1})[0];
    return sample >= 0 ? std::optional(own.first + static_cast<std::uint64_t>(sample))
                       : std::nullopt;
  }
  const std::vector<double> values = file.read(column, own);
  const auto odd = std::ranges::find_if(values, [](double x) { return std::isnan(x); });
  return odd != values.end()
             ? std::optional(own.first + static_cast<std::uint64_t>(odd - values.begin()))
             : std::nullopt;
}

/// Rows from before an interruption, and those that stayed on a GPU, have not said why r0(T),
/// baseline() or equilibrium() is NaN in them. So for each output, the first such row of a block is
/// solved again, in up to this many blocks.
void recall_obstacles(CompiledProblem& compiled, const ResultFile& file, const BlockScan& found,
                      const Context& context) {
  constexpr std::size_t most_rows = 256;
  const Description& description = file.description();
  const Draws& draws = *compiled.own_rows().draws;
  for (const std::size_t column : description.columns_of(Role::output)) {
    std::vector<RowInputs> rows;
    for (std::uint64_t block = description.blocks().first;
         block < description.blocks().end() && rows.size() < most_rows; ++block) {
      if (const auto row = first_gap(file, column, block)) {
        rows.push_back(draws.row(*row));
      }
    }
    for (const auto& [point, open] : found.open) {
      if (const double sample = open.sums.quantities[column].first_missing(); sample >= 0) {
        rows.push_back(draws.row(point * description.samples + static_cast<std::uint64_t>(sample)));
      }
    }
    compiled.solve_rows(rows, context);
  }
}

/// The rows that a result does not keep are solved again, just as they were.
AuditResult audit_of(const AuditedProblem& kernels, const ResultFile& file,
                     const Context& context) {
  CompiledProblem& compiled = *kernels.compiled;
  const auto rows_at = [&](std::span<const std::uint64_t> rows) {
    return file.description().has_rows ? stored_rows(file, rows)
                                       : compiled.solve_own_rows(rows, context);
  };
  return kernels.auditor->check(file.description(), rows_at, *compiled.own_rows().draws,
                                compiled.backend().target());
}

}  // namespace

void run_into_file(const Sweep& sweep, const RunOptions& options, Context context) {
  const Stopwatch stopwatch;
  const DiagnosticLog log(context);
  RunPlan plan(sweep);
  const auto& lowered = plan.lowered;
  Description description = describe(sweep, options.shard);
  plan.workload.rows = description.own_rows().count;
  plan.workload.stored_bytes = description.bytes();
  Destination destination(options.output, sweep, std::move(description), options.overwrite,
                          context);
  BlockScan& found = destination.found();
  const auto tally = [&] { return found.tally(destination.file().description()); };
  tell_of_inputs(sweep, context);
  tell_of_system(sweep, lowered->system, context);
  if (destination.is_finished()) {
    context.note(already_complete(options.output));
    tell_of_rows(destination.file().description(), tally(), context);
    context.note(audit_text(destination.file().audit()));
    tell_of_result(destination.file(), context);
    return;
  }

  const AuditedProblem kernels(to_go_on_with(lowered, destination), plan.workload,
                               resuming_context(context, found));
  const Backend& backend = kernels.compiled->backend();
  destination.begin();
  const ResultFile& file = destination.file();
  const std::uint64_t resumed = tally().rows;
  announce(*kernels.compiled, plan, context);
  announce_resuming(backend, found, resumed, context);
  const Stopwatch solving;
  AuditResult audit;
  double rate = 0;
  try {
    solve_into_file(*kernels.compiled, file, found, context);
    rate = static_cast<double>(tally().rows - resumed) / solving.seconds();
    if ((resumed > 0 || !sweep.store.rows) &&
        (lowered->system.inputs > lowered->problem.inputs.size() ||
         !lowered->system.resting.states.empty())) {
      recall_obstacles(*kernels.compiled, file, found, context);
    }
    audit = audit_of(kernels, file, context);
    tell_of_step_bias(*kernels.compiled, context);
  } catch (const Interrupted&) {
    throw Interrupted(fmt::format(
        "interrupted, with {} of {} kept in '{}'; run the same command again{} to go on",
        count_text(tally().rows), counted(plan.workload.rows, "row"), file.path().string(),
        options.overwrite ? ", without " + option("overwrite") + "," : ""));
  }
  destination.finish(
      tally(), audit, log.lasting(),
      fmt::format(" ({}) in {}, solving {} rows/s",
                  bytes_text(static_cast<double>(std::filesystem::file_size(file.path()))),
                  duration_text(stopwatch.seconds()),
                  count_text(static_cast<std::uint64_t>(rate))));
}

}  // namespace episweep
