// The cache of compiled kernels, which many jobs may share without locks.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace episweep {

/// EPISWEEP_CACHE, or else `episweep` under XDG_CACHE_HOME or ~/.cache. Empty without a home.
std::filesystem::path cache_folder();

/// `recipe` is everything that decides the entry: source, flags and target. A damaged entry counts
/// as missing.
std::optional<std::string> cache_find(const std::string& recipe);

/// Drops the entries unused for longest to stay under EPISWEEP_CACHE_MB. A cache that cannot be
/// written only earns a warning.
void cache_store(const std::string& recipe, const std::string& bytes);

/// From now on, a cache that cannot be written is an error.
void insist_on_caching();

}  // namespace episweep
