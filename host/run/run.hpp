// Runs a sweep into a result file, from wherever an earlier run left off.
#pragma once
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "host/codegen/kernel_plan.hpp"
#include "host/run/node_share.hpp"
#include "host/store/survey.hpp"

namespace episweep {

struct RunOptions {
  std::filesystem::path output;
  std::optional<Target> target;  // none: a GPU if one can be used
  int threads = 1;
  std::vector<int> devices;
  std::optional<Shard> shard;
  NodeShare node;
  bool overwrite = false;
};

/// Reports to stderr as it goes.
void run_sweep(const Sweep& sweep, const RunOptions& options);

/// Lines that count the failed rows by cause and the outputs that are no numbers, and give the
/// audit.
std::string outcome_text(const Description& description, const Tally& tally,
                         const AuditRecord& audit);

}  // namespace episweep
