#include "host/store/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <functional>
#include <mutex>
#include <span>
#include <utility>

#include "host/support/stop.hpp"
#include "host/support/threads.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

using State = StoredBlock::State;

template <class Number>
std::uint64_t count_not_numbers(std::span<const std::byte> bytes) {
  std::uint64_t count = 0;
  for (std::size_t at = 0; at < bytes.size(); at += sizeof(Number)) {
    Number value = 0;
    std::memcpy(&value, &bytes[at], sizeof value);
    count += std::isfinite(value) ? 0U : 1U;
  }
  return count;
}

}  // namespace

void Tally::add(const Description& description, const Pieces& pieces) {
  rows += pieces.back().size();
  for (const std::byte status : pieces.back()) {
    ++by_status[std::to_integer<std::size_t>(status)];
  }
  for (const std::size_t column : description.columns_of(Role::method)) {
    for (const std::byte method : pieces[column]) {
      ++by_method[std::to_integer<std::size_t>(method) % by_method.size()];
    }
  }
  not_numbers.resize(pieces.size());
  for (const std::size_t column : description.columns_of(Role::output)) {
    not_numbers[column] += description.columns[column].width == sizeof(float)
                               ? count_not_numbers<float>(pieces[column])
                               : count_not_numbers<double>(pieces[column]);
  }
}

void Tally::add(const Tally& other) {
  rows += other.rows;
  std::ranges::transform(by_status, other.by_status, by_status.begin(), std::plus{});
  std::ranges::transform(by_method, other.by_method, by_method.begin(), std::plus{});
  not_numbers.resize(std::max(not_numbers.size(), other.not_numbers.size()));
  std::ranges::transform(other.not_numbers, not_numbers, not_numbers.begin(), std::plus{});
}

std::uint64_t Tally::failed() const { return rows - by_status[kernel::ok]; }

std::uint64_t Survey::blocks_to_do() const {
  return static_cast<std::uint64_t>(std::count(sound.begin(), sound.end(), false));
}

Survey survey(const ResultFile& file) {
  const RowRange blocks = file.description().blocks();
  Survey found;
  found.sound.resize(blocks.count);
  std::mutex mutex;
  constexpr std::uint64_t run = 64;
  for_each_in_parallel((blocks.count + run - 1) / run, allowed_threads(), [&](std::size_t item) {
    StoredBlock stored;
    for (std::uint64_t i = item * run; i < std::min(blocks.count, (item + 1) * run); ++i) {
      throw_if_stopped();
      file.load(blocks.first + i, stored);
      if (stored.state == State::sound) {
        Tally tally;
        tally.add(file.description(), stored.pieces);
        const std::scoped_lock lock(mutex);
        found.sound[i] = true;
        found.solvers.emplace(stored.record.backend, stored.record.order);
        found.tally.add(tally);
      } else if (stored.state == State::damaged) {
        const std::scoped_lock lock(mutex);
        found.damaged.push_back(blocks.first + i);
      }
    }
  });
  std::ranges::sort(found.damaged);
  return found;
}

std::uint64_t copy_sound_blocks(const ResultFile& from, const ResultFile& to) {
  constexpr std::size_t blocks_a_commit = 4096;
  const RowRange blocks = from.description().blocks();
  std::uint64_t copied = 0;
  std::vector<BlockRecord> records;
  StoredBlock stored;
  for (std::uint64_t block = blocks.first; block < blocks.end(); ++block) {
    throw_if_stopped();
    from.load(block, stored);
    if (stored.state == State::sound) {
      to.write(to.description().rows_of({block, 1}), stored.pieces);
      records.push_back(stored.record);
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

FinishedResult::FinishedResult(const std::filesystem::path& path)
    : file(existing_result(path), Access::read), found(survey(file)) {
  const Description& description = file.description();
  const std::string name = file.path().string();
  if (description.shard) {
    throw InputError("'" + name + "' is one shard; join the shards with `episweep merge` first");
  }
  if (!found.damaged.empty()) {
    throw DamagedFile(fmt::format("'{}' has {}; run the sweep again to recompute just those", name,
                                  damage_text(description, found.damaged)));
  }
  if (found.blocks_to_do() > 0 || file.audit().advice == Advice::not_audited) {
    throw InputError(
        fmt::format("'{}' is partial, with {} of {} done; run the sweep again to finish it", name,
                    count_text(found.tally.rows), counted(description.rows(), "row")));
  }
}

}  // namespace episweep
