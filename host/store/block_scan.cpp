#include "host/store/block_scan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <mutex>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "host/support/threads.hpp"

namespace episweep {
namespace {

using State = StoredBlock::State;

}  // namespace

Tally BlockScan::tally(const Description& description) const {
  Tally all = of_blocks;
  for (const auto& [point, one] : open) {
    all.add(description, one.sums);
  }
  return all;
}

std::vector<RowRange> BlockScan::rows_to_do(const Description& description) const {
  RangeSet done;
  const std::uint64_t first = description.blocks().first;
  for (std::uint64_t i = 0; i < sound.size(); ++i) {
    done.add(sound[i] ? description.rows_of({first + i, 1}) : RowRange{});
  }
  for (const auto& [point, one] : open) {
    for (const RowRange run : one.sums.samples.runs()) {
      done.add({point * description.samples + run.first, run.count});
    }
  }
  return done.gaps_in(description.own_rows());
}

BlockScan scan_blocks(const ResultFile& file, const Context& context) {
  const RowRange blocks = file.description().blocks();
  BlockScan found;
  found.sound.resize(blocks.count);
  std::mutex mutex;
  constexpr std::uint64_t run = 64;
  for_each_in_parallel((blocks.count + run - 1) / run, context.threads, [&](std::size_t item) {
    StoredBlock stored;
    for (std::uint64_t i = item * run; i < std::min(blocks.count, (item + 1) * run); ++i) {
      context.throw_if_stopped();
      file.load(blocks.first + i, stored);
      if (stored.state == State::sound) {
        Tally tally;
        tally.add(file.description(), stored.pieces);
        const std::scoped_lock lock(mutex);
        found.sound[i] = true;
        found.solvers.insert(stored.record.solver);
        found.of_blocks.add(tally);
      } else if (stored.state == State::damaged) {
        const std::scoped_lock lock(mutex);
        found.damaged.push_back(blocks.first + i);
      }
    }
  });
  std::ranges::sort(found.damaged);
  found.open = open_points_in(file);
  std::erase_if(found.open, [&](const auto& entry) {
    return entry.first - blocks.first < blocks.count && found.sound[entry.first - blocks.first];
  });
  for (const auto& [point, one] : found.open) {
    found.solvers.insert(one.solvers.begin(), one.solvers.end());
  }
  return found;
}

std::uint64_t copy_sound_blocks(const ResultFile& from, const ResultFile& to,
                                const Context& context) {
  constexpr std::size_t blocks_a_commit = 4096;
  const RowRange blocks = from.description().blocks();
  std::uint64_t copied = 0;
  std::vector<BlockRecord> records;
  StoredBlock stored;
  for (std::uint64_t block = blocks.first; block < blocks.end(); ++block) {
    context.throw_if_stopped();
    from.load(block, stored);
    if (stored.state == State::sound) {
      to.write(to.description().rows_of({block, 1}), stored.pieces);
      // The files' sweeps may differ in their comments, which the checksum covers.
      records.push_back(to.sealed(stored.record, stored.pieces));
      ++copied;
    }
    if (records.size() == blocks_a_commit || block + 1 == blocks.end()) {
      to.commit(std::exchange(records, {}));
    }
  }
  return copied;
}

std::string damage_text(const Description& description, const std::vector<std::uint64_t>& blocks) {
  const RowRange rows = description.rows_of({blocks.front(), 1});
  return fmt::format("{} (the first is block {}, rows {} to {})",
                     counted(blocks.size(), "damaged block"), blocks.front(), rows.first,
                     rows.end() - 1);
}

std::filesystem::path existing_result(const std::filesystem::path& path) {
  std::error_code unknown;
  for (const auto& candidate : {path, with_suffix(path, partial_suffix)}) {
    if (std::filesystem::exists(candidate, unknown) || unknown) {
      return candidate;
    }
  }
  throw InputError("there is no result file '" + path.string() + "'; check the path");
}

ResultFile open_finished(const std::filesystem::path& path, const Context& context) {
  ResultFile file(existing_result(path), Access::read);
  const BlockScan found = scan_blocks(file, context);
  const Description& description = file.description();
  const std::string name = file.path().string();
  if (description.shard) {
    throw InputError("'" + name + "' is one shard; join the shards with `episweep merge` first");
  }
  if (!found.damaged.empty()) {
    throw DamagedFile(fmt::format("'{}' has {}; run the sweep again to recompute just those", name,
                                  damage_text(description, found.damaged)));
  }
  if (!found.is_whole(description) || file.audit().advice == Advice::not_audited) {
    throw InputError(
        fmt::format("'{}' is partial, with {} of {} done; run the sweep again to finish it", name,
                    count_text(found.tally(description).rows), counted(description.rows(), "row")));
  }
  return file;
}

}  // namespace episweep
