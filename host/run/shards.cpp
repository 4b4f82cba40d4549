#include "host/run/shards.hpp"

#include <fmt/format.h>

#include <cmath>
#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "host/run/audit.hpp"
#include "host/run/describe.hpp"
#include "host/run/destination.hpp"
#include "host/store/summary_writer.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

Description finished_shard(const std::string& path) {
  const ResultFile file(existing_result(path), Access::read);
  if (!file.description().shard) {
    throw InputError("'" + path + "' is a whole result, not a shard; leave it out");
  }
  if (file.audit().advice == Advice::not_audited) {
    throw InputError("the shard '" + path + "' is partial; run it again to finish it");
  }
  return file.description();
}

/// Returns the description that they share, with the version of any whose rows are in doubt.
Description check_complete_set(const Names& paths) {
  Description first = finished_shard(paths[0]);
  const std::uint64_t count = first.shard->count;
  std::map<std::uint64_t, std::string> seen;
  for (const auto& path : paths) {
    const Description shard = finished_shard(path);
    std::string difference = difference_between(shard.origin, first.origin);
    if (difference.empty() && shard.shard->count != count) {
      difference = "another number of shards";
    }
    if (!difference.empty()) {
      throw InputError(fmt::format("'{}' was made with {} than '{}'; merge the shards of one run",
                                   path, difference, paths[0]));
    }
    if (!follows_small_states(shard)) {
      first.program_version = shard.program_version;
    }
    if (const auto [place, added] = seen.try_emplace(shard.shard->index, path); !added) {
      throw InputError(fmt::format("shard {} is repeated, as '{}' and '{}'; give it once",
                                   place->first, place->second, path));
    }
  }
  for (std::uint64_t index = 0; index < count; ++index) {
    if (!seen.contains(index)) {
      throw InputError(fmt::format(
          "shard {0} of {1} is missing ({2} in all); name its file too, or run it with "
          "{3}",
          index, count, count - seen.size(), option("shard", fmt::format("{}/{}", index, count))));
    }
  }
  return first;
}

DamagedFile damaged_shard(const std::string& path) {
  return DamagedFile{"the shard '" + path + "' is damaged; run it again to recompute those blocks"};
}

/// Adds up the points whose samples lie in several shards.
void join_open_points(const Names& paths, const ResultFile& merged, const Context& context) {
  BlockScan joined;
  SummaryWriter writer(merged, joined);
  for (const auto& path : paths) {
    const ResultFile shard(existing_result(path), Access::read);
    const BlockScan found = scan_blocks(shard, context);
    if (!found.is_whole(shard.description())) {
      throw damaged_shard(path);
    }
    for (const auto& [point, open] : found.open) {
      writer.add(point, open.sums, open.solvers);
    }
  }
  writer.save_checkpoint();
}

}  // namespace

Shard read_shard(const Span& span) {
  const Names parts = split(span.text(), '/');
  const double index = parse_number(parts.front()).value_or(-1);
  const double count = parse_number(parts.back()).value_or(-1);
  if (parts.size() != 2 || index < 0 || index >= count ||
      count > static_cast<double>(limits::rows) || index != std::floor(index) ||
      count != std::floor(count)) {
    span.fail("expected I/N, with I below N", "shards count from 0, so three are 0/3, 1/3 and 2/3");
  }
  return {static_cast<std::uint64_t>(index), static_cast<std::uint64_t>(count)};
}

std::filesystem::path shard_path(std::filesystem::path result, Shard shard) {
  return result.replace_extension(
      fmt::format(".shard-{}-of-{}{}", shard.index, shard.count, result.extension().string()));
}

std::vector<Shard> existing_shards(const std::filesystem::path& result) {
  const std::string opening = result.stem().string() + ".shard-";
  std::set<std::pair<std::uint64_t, std::uint64_t>> found;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder_of(result), unreadable)) {
    const std::string name = entry.path().filename().string();
    const Names parts = split(name.starts_with(opening) ? name.substr(opening.size()) : "", '-');
    if (parts.size() >= 3) {
      const Shard shard{std::strtoull(parts[0].c_str(), nullptr, 10),
                        std::strtoull(parts[2].c_str(), nullptr, 10)};
      const std::string finished = shard_path(result, shard).filename().string();
      if (name == finished || name == finished + std::string(partial_suffix)) {
        found.emplace(shard.count, shard.index);
      }
    }
  }
  std::vector<Shard> shards;
  shards.reserve(found.size());
  for (const auto& [count, index] : found) {
    shards.push_back({index, count});
  }
  return shards;
}

void merge_shards(const Names& paths, const std::filesystem::path& output, bool overwrite,
                  Context context) {
  const DiagnosticLog log(context);
  const Description shared = check_complete_set(paths);
  const Sweep sweep = recorded_sweep(shared);
  Description whole = describe(sweep);
  if (!follows_small_states(shared)) {
    whole.program_version = shared.program_version;
    context.warn(Concern::version, fmt::format("some of the shards are from episweep {}, which "
                                               "could get small states and switches wrong",
                                               shared.program_version));
  }
  for (const auto& path : paths) {
    std::error_code absent;
    if (std::filesystem::equivalent(path, output, absent)) {
      throw InputError("'" + path + "' is one of the shards; name another file with " +
                       option("output"));
    }
  }
  Destination destination(output, sweep, whole, overwrite, context);
  if (destination.is_finished()) {
    context.note(already_complete(output));
    tell_of_result(destination.file(), context);
    return;
  }
  destination.begin();
  const ResultFile& merged = destination.file();
  AuditResult audit;
  for (const auto& path : paths) {
    const ResultFile shard(existing_result(path), Access::read);
    if (copy_sound_blocks(shard, merged, context) != shard.description().blocks().count) {
      throw damaged_shard(path);
    }
    audit.add({shard.audit(), ""});
    Diagnostics own = shard.diagnostics();
    // The counts and the audit are worked out anew for the whole.
    std::erase_if(own, [](const Diagnostic& one) { return one.kind <= Concern::audit; });
    context.tell(own);
  }
  if (!whole.has_rows) {
    join_open_points(paths, merged, context);
  }
  const BlockScan found = scan_blocks(merged, context);
  if (!found.is_whole(whole)) {
    throw DamagedFile("'" + merged.path().string() +
                      "' does not read back as written; check the disk");
  }
  if (shared.format < 3) {
    tell_of_inputs(sweep, context);
  }
  tell_of_system(sweep, build_system(sweep.problem), context);
  destination.finish(found.of_blocks, audit, log.lasting(), "");
}

}  // namespace episweep
