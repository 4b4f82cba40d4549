// A process's place among those that srun, mpirun or a job array started, from its environment.
#pragma once

#include <filesystem>

#include "host/store/description.hpp"
#include "host/support/node_share.hpp"

namespace episweep {

struct Placement {
  Shard shard;
  NodeShare node;
};

/// Reads the value of --shard: I/N, auto, or auto/N. `result` is the file that the shards are of.
Placement read_placement(const Span& text, const std::filesystem::path& result);

}  // namespace episweep
