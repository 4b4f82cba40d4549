// The cache of compiled kernels, which many jobs may share without locks.
#pragma once

#include <optional>
#include <string>

#include "host/support/context.hpp"

namespace episweep {

/// `recipe` is everything that decides the entry: source, flags and target. A damaged entry counts
/// as missing.
std::optional<std::string> cache_find(const std::string& recipe, const Context& context);

/// Drops the entries unused for longest to stay under EPISWEEP_CACHE_MB.
void cache_store(const std::string& recipe, const std::string& bytes, const Context& context);

}  // namespace episweep
