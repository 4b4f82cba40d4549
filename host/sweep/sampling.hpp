// A sweep's [sample] table: the design, its size and seed, and what it varies.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "host/problem/problem.hpp"
#include "host/sweep/distribution.hpp"

namespace episweep {

/// Checks the name of something to vary, and returns its proper spelling.
using NameClaim = std::function<std::string(const std::string& name, const Span& span)>;
using TableOpener = std::function<SourcePtr(const Value& path)>;

/// `given` holds where the sweep has given each of some parameters already. A `seed` takes the
/// place of the table's. The problem is given any walks that the draws have.
Sampling read_sampling(const Value& table, Problem& problem, const NameClaim& claim,
                       const TableOpener& open, std::map<std::string, std::string> given,
                       std::optional<std::uint64_t> seed);

}  // namespace episweep
