// Solves every row of a sweep and audits some: into a result file, or into memory.
#pragma once

#include <filesystem>
#include <optional>

#include "host/run/memory_results.hpp"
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
void run_into_file(Sweep given, const RunOptions& options, const Context& context);

MemoryResults run_into_memory(Sweep given, const Context& context);

}  // namespace episweep
