// Solves every row of a sweep and audits some, into a result file.
#pragma once

#include <filesystem>
#include <optional>

#include "host/store/description.hpp"
#include "host/support/context.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct RunOptions {
  std::filesystem::path output;
  std::optional<Shard> shard;
  bool overwrite = false;
};

/// Goes on from wherever an earlier run left off.
void run_into_file(const Sweep& sweep, const RunOptions& options, Context context);

}  // namespace episweep
