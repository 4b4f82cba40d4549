#include "host/run/status.hpp"

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "host/run/describe.hpp"
#include "host/run/shards.hpp"
#include "host/store/block_scan.hpp"

namespace episweep {
namespace {

/// Returns the rows that are done.
std::uint64_t add_file(const std::filesystem::path& path, bool in_full, StatusReport& report,
                       const Context& context) {
  try {
    const ResultFile file(path, Access::read);
    const BlockScan found = scan_blocks(file, context);
    const std::uint64_t rows = file.description().own_rows().count;
    const bool complete = found.blocks_to_do() == 0 && file.audit().advice != Advice::not_audited &&
                          path.extension() != partial_suffix;
    const std::string state = found.damaged.empty()
                                  ? (complete ? "complete" : "partial")
                                  : damage_text(file.description(), found.damaged);
    report.text +=
        fmt::format("{}: {}; {} of {} ({}%) are done and match their checksums\n", path.string(),
                    state, count_text(found.tally.rows), counted(rows, "row"),
                    rows == 0 ? 100 : found.tally.rows * 100 / rows);
    if (in_full) {
      report.text += tally_text(file.description(), found.tally) + "\n";
      report.text +=
          file.audit().advice == Advice::not_audited ? "" : audit_text(file.audit()) + "\n";
    }
    Context keeping;
    keeping.on_diagnostic = [&](const Diagnostic& one) {
      report.diagnostics.insert(report.diagnostics.end(),
                                in_full && one.kind == Concern::failed_rows ? 0 : 1, one);
    };
    found.damaged.empty() ? tell_of_result(file, keeping) : void();
    report.damaged = report.damaged || !found.damaged.empty();
    return found.tally.rows;
  } catch (const DamagedFile& error) {
    report.text += std::string(error.what()) + "\n";
    report.damaged = true;
    return 0;
  }
}

}  // namespace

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

}  // namespace episweep
