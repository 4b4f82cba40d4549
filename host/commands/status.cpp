// How far a result, or each of its shards, has got, with every checksum verified.
#include <fmt/format.h>

#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/run/describe.hpp"
#include "host/run/shards.hpp"
#include "host/store/block_scan.hpp"
#include "host/support/context.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

struct StatusReport {
  std::string text;         // a line or more for each file
  Diagnostics diagnostics;  // that the text does not give
  bool damaged = false;
};

/// Returns the rows that are done.
std::uint64_t add_file(const std::filesystem::path& path, bool in_full, StatusReport& report,
                       const Context& context) {
  try {
    const ResultFile file(path, Access::read);
    const BlockScan found = scan_blocks(file, context);
    const std::uint64_t rows = file.description().own_rows().count;
    const Tally tally = found.tally(file.description());
    const bool complete = tally.rows == rows && file.audit().advice != Advice::not_audited &&
                          path.extension() != partial_suffix;
    const std::string state = found.damaged.empty()
                                  ? (complete ? "complete" : "partial")
                                  : damage_text(file.description(), found.damaged);
    report.text += fmt::format("{}: {}; {} of {} ({}%) are done and match their checksums\n",
                               path.string(), state, count_text(tally.rows), counted(rows, "row"),
                               rows == 0 ? 100 : tally.rows * 100 / rows);
    if (in_full) {
      report.text += tally_text(file.description(), tally) + "\n";
      report.text +=
          file.audit().advice == Advice::not_audited ? "" : audit_text(file.audit()) + "\n";
    }
    Context others = context;
    others.on_diagnostic = [&](const Diagnostic& one) {
      // The text has those counts.
      report.diagnostics.insert(report.diagnostics.end(),
                                in_full && one.kind == Concern::failed_rows ? 0 : 1, one);
    };
    found.damaged.empty() ? tell_of_result(file, others) : void();
    report.damaged = report.damaged || !found.damaged.empty();
    return tally.rows;
  } catch (const DamagedFile& error) {
    report.text += std::string(error.what()) + "\n";
    report.damaged = true;
    return 0;
  }
}

StatusReport status_of(const std::filesystem::path& result, const Context& context) {
  const bool exists = std::filesystem::exists(result) ||
                      std::filesystem::exists(with_suffix(result, partial_suffix));
  const std::vector<Shard> shards = exists ? std::vector<Shard>{} : existing_shards(result);
  StatusReport report;
  if (shards.empty()) {
    add_file(existing_result(result), true, report, context);
    return report;
  }
  std::uint64_t rows = 0;
  for (const Shard shard : shards) {
    rows += add_file(existing_result(shard_path(result, shard)), false, report, context);
  }
  report.text += fmt::format("not merged: {} of {} begun, with {} done\n", shards.size(),
                             counted(shards[0].count, "shard"), counted(rows, "row"));
  return report;
}

void do_status(const Arguments& arguments, Caller& caller) {
  const StatusReport report = status_of(arguments.text("RESULT"), caller);
  caller.print(report.text);
  caller.tell(report.diagnostics);
  if (report.damaged) {
    throw EnvironmentError(
        "there is damage; run or submit the sweep again to recompute just the damaged blocks");
  }
}

}  // namespace

Command status_command() {
  return {"status",
          "Show the progress of a result or its shards, and verify every checksum",
          "episweep status study.h5",
          {result_option()},
          do_status};
}

}  // namespace episweep
