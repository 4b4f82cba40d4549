#include "host/run/run.hpp"

#include <fmt/core.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "host/backend/cpu/cpu_backend.hpp"
#include "host/backend/cuda/cuda_backend.hpp"
#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/run/destination.hpp"
#include "host/run/pipeline.hpp"
#include "host/run/progress.hpp"
#include "host/store/status.hpp"
#include "host/support/stop.hpp"
#include "host/support/threads.hpp"
#include "host/sweep/r0_remarks.hpp"

namespace episweep {
namespace {

struct Choice {
  std::unique_ptr<Backend> backend;
  std::string reason;
};

Choice choose_backend(const Problem& problem, const RunOptions& options) {
  if (options.target == Target::cpu) {
    return {make_cpu_backend(problem, options.threads), "cpu"};
  }
  try {
    return {make_cuda_backend(problem, options.devices.empty() ? options.node.gpus(count_gpus())
                                                               : options.devices),
            options.target ? "cuda" : "cuda, as there is a usable GPU"};
  } catch (const EnvironmentError& error) {
    if (options.target) {
      throw EnvironmentError(
          fmt::format("cannot use a GPU: {}\n--backend cpu runs without one.", error.what()));
    }
    return {make_cpu_backend(problem, options.threads), fmt::format("cpu, as {}", error.what())};
  }
}

void announce(const Sweep& sweep, const Choice& choice, const Description& description,
              const Survey& found) {
  const Backend& backend = *choice.backend;
  const std::string order =
      backend.order(0) > 0 ? fmt::format(" of order {}", backend.order(0)) : "";
  note("back end: " + choice.reason);
  note(fmt::format("solving {} by {}{} in {} on {}", counted(description.own_rows().count, "row"),
                   name_of(sweep.solver.method), order, description.precision,
                   backend.description()));
  if (found.tally.rows > 0) {
    note(fmt::format("resuming with {} already done", counted(found.tally.rows, "row")));
  }
  for (const auto& [code, used_order] : found.solvers) {
    if (code != backend_code(backend.target()) || used_order != backend.order(0)) {
      warn(
          fmt::format("earlier blocks were solved on the back end {} at order {}; the rest will "
                      "agree with them to the tolerance, not to the bit",
                      backend_names().at(code), used_order));
    }
  }
}

void report(const Description& description, const Tally& tally, const AuditResult& audit) {
  note(outcome_text(description, tally, audit.record));
  warn_of(audit);
}

}  // namespace

std::string outcome_text(const Description& description, const Tally& tally,
                         const AuditRecord& audit) {
  Names lines{fmt::format("{} ok, {} failed", counted(tally.rows - tally.failed(), "row"),
                          count_text(tally.failed()))};
  for (std::size_t code = 0; code < tally.by_status.size(); ++code) {
    if (code != kernel::ok && tally.by_status.at(code) > 0) {
      lines.push_back(fmt::format("  {} {}: {}", count_text(tally.by_status.at(code)),
                                  status_text(code).name, status_text(code).advice));
    }
  }
  for (std::size_t method = 1; method < tally.by_method.size(); ++method) {
    if (tally.by_method.at(method) > 0) {
      lines.push_back(fmt::format("  {} by {}", count_text(tally.by_method.at(method)),
                                  row_methods.at(method)));
    }
  }
  for (std::size_t column = 0; column < tally.not_numbers.size(); ++column) {
    if (tally.not_numbers[column] > tally.failed()) {
      lines.push_back(fmt::format("  '{}' is NaN or infinite in {}",
                                  description.columns[column].name,
                                  counted(tally.not_numbers[column] - tally.failed(), "ok row")));
    }
  }
  if (audit.rows > 0) {
    lines.push_back(fmt::format("audit: {} solved again; the largest relative difference is {:.2g}",
                                counted(audit.rows, "row"), audit.difference));
  } else if (audit.advice != Advice::not_audited) {
    lines.emplace_back("audit: no row could be checked");
  }
  return joined(lines, "\n");
}

void run_sweep(const Sweep& sweep, const RunOptions& options) {
  stop_on_signals();
  const Stopwatch stopwatch;
  const Problem problem(sweep);
  Destination destination(options.output, sweep, describe(sweep, options.shard), options.overwrite);
  Survey& found = destination.found();
  tell_of_r0(sweep, problem.equations.system);
  if (destination.is_finished()) {
    note(already_complete(options.output));
    report(destination.file().description(), found.tally, {destination.file().audit(), ""});
    return;
  }

  Choice choice;
  std::unique_ptr<Auditor> auditor;
  run_on_threads(2, [&](std::size_t task) {
    if (task == 0) {
      choice = choose_backend(problem, options);
    } else {
      auditor = std::make_unique<Auditor>(problem, options.threads);
    }
  });
  destination.begin();
  const ResultFile& file = destination.file();
  announce(sweep, choice, file.description(), found);

  const std::uint64_t resumed = found.tally.rows;
  const Stopwatch solving;
  AuditResult audit;
  double rate = 0;
  try {
    solve_blocks(*choice.backend, problem, file, found);
    rate = static_cast<double>(found.tally.rows - resumed) / solving.seconds();
    audit = auditor->check(file, choice.backend->target());
  } catch (const Interrupted&) {
    throw Interrupted(fmt::format(
        "interrupted, with {} of {} kept in '{}'; run the same command again{} to go on",
        count_text(found.tally.rows), counted(file.description().own_rows().count, "row"),
        file.path().string(), options.overwrite ? ", without --overwrite," : ""));
  }
  file.set_audit(audit.record);
  destination.finish();
  note(fmt::format("wrote '{}' ({}) in {}, solving {} rows/s", options.output.string(),
                   bytes_text(static_cast<double>(std::filesystem::file_size(options.output))),
                   duration_text(stopwatch.seconds()),
                   count_text(static_cast<std::uint64_t>(rate))));
  report(file.description(), found.tally, audit);
}

}  // namespace episweep
