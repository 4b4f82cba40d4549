// Splitting a sweep between separate jobs, and joining their files.
#pragma once

#include <filesystem>
#include <vector>

#include "host/store/description.hpp"
#include "host/support/context.hpp"
#include "host/support/source.hpp"

namespace episweep {

/// Reads I/N.
Shard read_shard(const Span& span);

/// out.h5 becomes out.shard-1-of-3.h5.
std::filesystem::path shard_path(std::filesystem::path result, Shard shard);

/// The shards of a result that have a file, partial or finished, in order.
std::vector<Shard> existing_shards(const std::filesystem::path& result);

/// Copies a block at a time. The result's audit is the sum of the shards'.
void merge_shards(const Names& paths, const std::filesystem::path& output, bool overwrite,
                  Context context);

}  // namespace episweep
