#include "host/run/run.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "host/engine/compiled_sweep.hpp"
#include "host/engine/periodic_r0.hpp"
#include "host/run/audited_sweep.hpp"
#include "host/run/describe.hpp"
#include "host/run/destination.hpp"
#include "host/run/file_sink.hpp"
#include "host/support/options.hpp"
#include "host/support/stopwatch.hpp"
#include "host/sweep/r0_remarks.hpp"

namespace episweep {
namespace {

void announce(const CompiledSweep& compiled, std::uint64_t rows, const Context& context) {
  const Backend& backend = compiled.backend();
  const Solver& solver = compiled.sweep().solver;
  const KernelPlan& plan = backend.plan(0);
  const std::string order = plan.order > 0 ? fmt::format(" of order {}", plan.order) : "";
  const std::string narrow =
      plan.wide_order > 0 ? fmt::format(" (float32 above term {})", plan.wide_order) : "";
  context.note("back end: " + compiled.choice());
  context.note(fmt::format("solving {} by {}{} in {}{} on {}", counted(rows, "row"),
                           solver.method->name, order, name_of(solver.precision), narrow,
                           backend.description()));
}

void announce_resuming(const Backend& backend, const Survey& found, const Context& context) {
  if (found.tally.rows > 0) {
    context.note(fmt::format("resuming with {} already done", counted(found.tally.rows, "row")));
  }
  for (const BlockSolver& earlier : found.solvers) {
    if (earlier != block_solver(SolvedBy::of(backend.plan(0)))) {
      context.warn(fmt::format(
          "earlier blocks were solved on the back end {} at order {}{}; the rest will agree with "
          "them to the tolerance, not to the bit",
          backend_names().at(earlier.backend), earlier.order,
          earlier.wide_order > 0 ? " in mixed precision" : ""));
    }
  }
}

/// A run that is resumed goes on as it began, so that the interruption changes no bit.
Context resuming_context(Context context, const Survey& found) {
  if (!context.target && found.solvers.size() == 1) {
    context.preferred =
        backend_names().at(found.solvers.begin()->backend) == "cpu" ? Target::cpu : Target::cuda;
  }
  return context;
}

/// Format 1 cannot record mixed precision. And a run that was begun wholly in float64 on a CPU, as
/// an earlier version would by default, goes on so.
std::shared_ptr<const LoweredSweep> to_go_on_with(std::shared_ptr<const LoweredSweep> lowered,
                                                  Destination& destination) {
  const std::set<BlockSolver>& earlier = destination.found().solvers;
  const bool began_unmixed = earlier.size() == 1 && earlier.begin()->wide_order == 0 &&
                             backend_names().at(earlier.begin()->backend) == "cpu";
  if (lowered->wide_order == 0 || (destination.format() > 1 && !began_unmixed)) {
    return lowered;
  }
  Sweep sweep = lowered->sweep;
  sweep.solver.mixed = false;
  return std::make_shared<const LoweredSweep>(std::move(sweep));
}

void tell_outcome(const Description& description, const Tally& tally, const AuditResult& audit,
                  const Context& context) {
  const std::string text = outcome_text(description, tally, audit.record);
  tally.failed() > 0 ? context.caveat(text) : context.note(text);
  warn_of(audit, context);
}

}  // namespace

void run_into_file(Sweep given, const RunOptions& options, const Context& context) {
  const Stopwatch stopwatch;
  const auto lowered = std::make_shared<const LoweredSweep>(std::move(given));
  const Sweep& sweep = lowered->sweep;
  Destination destination(options.output, sweep, describe(sweep, options.shard), options.overwrite,
                          context);
  Survey& found = destination.found();
  tell_of_r0(sweep, lowered->system, context);
  if (destination.is_finished()) {
    context.note(already_complete(options.output));
    tell_outcome(destination.file().description(), found.tally, {destination.file().audit(), ""},
                 context);
    return;
  }

  const AuditedSweep kernels(to_go_on_with(lowered, destination), goal_for(sweep),
                             resuming_context(context, found));
  const Backend& backend = kernels.compiled->backend();
  destination.begin();
  const ResultFile& file = destination.file();
  const std::uint64_t rows = file.description().own_rows().count;
  announce(*kernels.compiled, rows, context);
  announce_resuming(backend, found, context);

  const std::uint64_t resumed = found.tally.rows;
  const Stopwatch solving;
  AuditResult audit;
  double rate = 0;
  try {
    solve_into_file(*kernels.compiled, file, found, context);
    rate = static_cast<double>(found.tally.rows - resumed) / solving.seconds();
    audit = kernels.auditor->check(file, backend.target());
  } catch (const Interrupted&) {
    throw Interrupted(fmt::format(
        "interrupted, with {} of {} kept in '{}'; run the same command again{} to go on",
        count_text(found.tally.rows), counted(rows, "row"), file.path().string(),
        options.overwrite ? ", without " + option("overwrite") + "," : ""));
  }
  file.set_audit(audit.record);
  destination.finish();
  context.note(fmt::format(
      "wrote '{}' ({}) in {}, solving {} rows/s", options.output.string(),
      bytes_text(static_cast<double>(std::filesystem::file_size(options.output))),
      duration_text(stopwatch.seconds()), count_text(static_cast<std::uint64_t>(rate))));
  tell_outcome(file.description(), found.tally, audit, context);
  if (const PeriodicR0* periodic = kernels.compiled->periodic_r0()) {
    for (const std::string& obstacle : periodic->obstacles()) {
      context.warn("r0(T) is NaN in some rows: " + obstacle);
    }
  }
}

MemoryResults run_into_memory(Sweep given, const Context& context) {
  const auto lowered = std::make_shared<const LoweredSweep>(std::move(given));
  tell_of_r0(lowered->sweep, lowered->system, context);
  const AuditedSweep kernels(lowered, goal_for(lowered->sweep), context);
  CompiledSweep& compiled = *kernels.compiled;
  announce(compiled, compiled.design().rows, context);
  MemoryResults results(lowered,
                        compiled.solve(compiled.design(), {0, compiled.design().rows}, context),
                        compiled.backend().plan(0).wide_order > 0);
  const AuditResult audit = kernels.auditor->check(results, compiled.backend().target());
  results.set_audit(audit.record);
  tell_outcome(results.description(), tally_of(results), audit, context);
  return results;
}

}  // namespace episweep
