// Submits the shards of a sweep that still need a job, and their merge.
#pragma once

#include <cstdint>
#include <vector>

#include "host/cluster/batch_script.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Those without a finished file whose checksums hold. Fails on a file of another run.
std::vector<std::uint64_t> unfinished_shards(const Sweep& sweep, const Submission& submission,
                                             const Context& context);

/// Leaves alone the shards that are finished, waiting or running.
void submit(const Sweep& sweep, const Submission& submission, const Context& context);

}  // namespace episweep
