// A sweep's [sample] table: the design, its size and seed, and what it varies.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/model.hpp"
#include "host/sweep/distribution.hpp"

namespace episweep {

std::string_view name_of(kernel::Scheme scheme);

struct Sampling {
  kernel::Scheme scheme = kernel::Scheme::random;
  std::uint64_t count = 0;  // saltelli: base samples; morris: paths
  std::uint64_t seed = 0;
  bool second_order = false;
  std::uint32_t levels = 4;
  std::vector<Varied> varied;
  bool from_posterior =
      false;        // the first of `varied` are a file's draws, and `scheme` draws the rest
  SourcePtr table;  // the file of those, or of the design `table`
  Names warnings;   // of its reading

  [[nodiscard]] std::string_view design() const {
    return from_posterior ? "posterior" : name_of(scheme);
  }

  /// The samples that each base sample or path takes.
  [[nodiscard]] std::uint32_t group() const;
  [[nodiscard]] std::uint64_t samples() const { return count * group(); }
};

/// Checks the name of something to vary, and returns its proper spelling.
using NameClaim = std::function<std::string(const std::string& name, const Span& span)>;
using TableOpener = std::function<SourcePtr(const Value& path)>;

/// `given` holds where the sweep has given each of some parameters already.
Sampling read_sampling(const Value& table, const Model& model, const NameClaim& claim,
                       const TableOpener& open, std::map<std::string, std::string> given);

}  // namespace episweep
