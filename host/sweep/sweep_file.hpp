// Reads a sweep file, and checks it against its model.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "host/sweep/document.hpp"
#include "host/sweep/sweep.hpp"
#include "host/tables/table_file.hpp"

namespace episweep {

/// What a caller changes in a sweep.
struct Overrides {
  Names assignments;  // NAME=VALUE
  std::optional<std::uint64_t> seed;
  bool is_searched = false;  // by `optimize`, which needs only the ends of each axis
  std::optional<std::uint64_t> replicate_seed;  // where that is not `seed` too
};

inline SourcePtr read_table_of_draws(const std::filesystem::path& path) {
  return read_table(path, "table of draws");
}

/// The texts that a sweep is made of. The model and the table are read from `folder` unless they
/// are given, as they are when a result file stands in for its sweep.
struct SweepSources {
  SourcePtr sweep;
  std::filesystem::path folder;
  SourcePtr model;
  SourcePtr table;
  std::map<std::string, std::string> files;  // the texts of those that the model names
  SourcePtr (*read_draws)(const std::filesystem::path&) = read_table_of_draws;
  bool is_shipped = false;
};

/// The one place where a sweep is checked.
Sweep read_sweep(const SweepSources& sources, const Overrides& overrides = {});

/// `name` is a path, or a shipped study's name.
SweepSources find_sweep(const std::string& name);

/// The name of the result file's subgroup, which nothing in its root may share.
constexpr std::string_view bookkeeping_group = "episweep";

}  // namespace episweep
