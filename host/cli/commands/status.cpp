#include <fmt/core.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/run/audit.hpp"
#include "host/run/run.hpp"
#include "host/run/shards.hpp"
#include "host/store/description.hpp"
#include "host/store/result_file.hpp"
#include "host/store/schema.hpp"
#include "host/store/survey.hpp"

namespace episweep::cli {
namespace {

struct Standing {
  std::uint64_t rows = 0;
  bool damaged = false;
};

Standing print_file(const std::filesystem::path& path, bool in_full) {
  try {
    const ResultFile file(path, Access::read);
    const Survey found = survey(file);
    const std::uint64_t rows = file.description().own_rows().count;
    const bool complete = found.blocks_to_do() == 0 && file.audit().advice != Advice::not_audited &&
                          path.extension() != partial_suffix;
    const std::string state = found.damaged.empty()
                                  ? (complete ? "complete" : "partial")
                                  : damage_text(file.description(), found.damaged);
    print(fmt::format("{}: {}; {} of {} ({}%) are done and match their checksums\n", path.string(),
                      state, count_text(found.tally.rows), counted(rows, "row"),
                      rows == 0 ? 100 : found.tally.rows * 100 / rows));
    if (in_full) {
      print(outcome_text(file.description(), found.tally, file.audit()) + "\n");
      warn_of({file.audit(), ""});
    }
    return {found.tally.rows, !found.damaged.empty()};
  } catch (const DamagedFile& error) {
    print(std::string(error.what()) + "\n");
    return {0, true};
  }
}

void do_status(const Arguments& arguments) {
  const std::filesystem::path result = arguments.text("RESULT");
  const bool exists = std::filesystem::exists(result) ||
                      std::filesystem::exists(with_suffix(result, partial_suffix));
  const std::vector<Shard> shards = exists ? std::vector<Shard>{} : existing_shards(result);
  Standing total = shards.empty() ? print_file(existing_result(result), true) : Standing{};
  for (const Shard shard : shards) {
    const Standing one = print_file(existing_result(shard_path(result, shard)), false);
    total = {total.rows + one.rows, total.damaged || one.damaged};
  }
  if (!shards.empty()) {
    print(fmt::format("not merged: {} of {} begun, with {} done\n", shards.size(),
                      counted(shards[0].count, "shard"), counted(total.rows, "row")));
  }
  if (total.damaged) {
    throw DamagedFile(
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

}  // namespace episweep::cli
