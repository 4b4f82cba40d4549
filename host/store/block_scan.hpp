// Verifies every block of a result file, and counts how its rows ended.
#pragma once

#include <cstdint>
#include <filesystem>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "host/store/open_points.hpp"
#include "host/store/tally.hpp"

namespace episweep {

struct BlockScan {
  std::vector<bool> sound;  // for each of the file's blocks
  std::vector<std::uint64_t> damaged;
  std::set<BlockSolver> solvers;
  Tally of_blocks;  // the sound ones
  OpenPoints open;  // of a result without rows, none of which is a sound block

  /// Of all the rows that are done.
  [[nodiscard]] Tally tally(const Description& description) const;
  [[nodiscard]] bool is_whole(const Description& description) const {
    return tally(description).rows == description.own_rows().count;
  }

  /// The file's own rows that are not.
  [[nodiscard]] std::vector<RowRange> rows_to_do(const Description& description) const;
};

BlockScan scan_blocks(const ResultFile& file, const Context& context);

/// Copies and commits the sound blocks of `from`. Returns how many there were.
std::uint64_t copy_sound_blocks(const ResultFile& from, const ResultFile& to,
                                const Context& context);

/// "blocks 3, 9 (rows 12,288 to 16,383, ...)"
std::string damage_text(const Description& description, const std::vector<std::uint64_t>& blocks);

/// Opens a result for analysis, and refuses a shard, or one that is partial or damaged.
ResultFile open_finished(const std::filesystem::path& path, const Context& context);

/// The result itself if it exists, and else its partial file. Fails if there is neither.
std::filesystem::path existing_result(const std::filesystem::path& path);

constexpr std::string_view partial_suffix = ".partial";

}  // namespace episweep
