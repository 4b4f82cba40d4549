#include "host/cluster/launcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "host/run/shards.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

std::optional<std::uint64_t> variable(const char* name) {
  const auto text = environment(name);
  if (!text) {
    return std::nullopt;
  }
  const double number = parse_number(*text).value_or(-1);
  if (number < 0 || number > 1e9 || number != std::floor(number)) {
    throw InputError(
        fmt::format("{} is '{}', which is no count; give {}", name, *text, option("shard", "I/N")));
  }
  return static_cast<std::uint64_t>(number);
}

/// This node's entry in a list such as "2(x3),1".
std::uint64_t slurm_tasks_here() {
  double nodes_before = static_cast<double>(variable("SLURM_NODEID").value_or(0));
  for (const auto& entry : split(environment("SLURM_STEP_TASKS_PER_NODE").value_or("1"), ',')) {
    const Names parts = split(entry, '(');
    nodes_before -= parts.size() > 1 && parts[1].size() > 2
                        ? parse_number(parts[1].substr(1, parts[1].size() - 2)).value_or(1)
                        : 1;
    if (nodes_before < 0) {
      return static_cast<std::uint64_t>(std::clamp(parse_number(parts[0]).value_or(1), 1.0, 1e6));
    }
  }
  return 1;
}

/// mpirun comes first, since inside a Slurm job its ranks inherit Slurm's variables. A batch script
/// has a SLURM_PROCID and a SLURM_NTASKS of its own, so only a step's count shows that srun ran.
std::optional<Placement> launched_rank() {
  static constexpr std::array<std::array<const char*, 4>, 3> launchers{
      {{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK",
        "OMPI_COMM_WORLD_LOCAL_SIZE"},
       {"PMI_RANK", "PMI_SIZE", "MPI_LOCALRANKID", "MPI_LOCALNRANKS"},
       {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_LOCALID", "MPI_LOCALNRANKS"}}};
  for (const auto& [rank, size, local_rank, local_size] : launchers) {
    if (variable(rank) && variable(size)) {
      NodeShare node{variable(local_rank).value_or(variable("SLURM_LOCALID").value_or(0)),
                     variable(local_size).value_or(slurm_tasks_here())};
      node.ranks = std::max(node.ranks, node.rank + 1);
      node.has_own_gpus =
          !environment("OMPI_COMM_WORLD_RANK") && environment("SLURM_GPUS_PER_TASK");
      return Placement{{*variable(rank), *variable(size)}, node};
    }
  }
  return std::nullopt;
}

/// An array that is submitted again for some of its tasks has a smaller count, so the shards that
/// exist decide. Without any, only a whole array from 0 shows how many are meant.
std::uint64_t shards_of_array(const Span& text, const std::filesystem::path& result,
                              std::uint64_t ranks) {
  const auto tasks = variable("SLURM_ARRAY_TASK_COUNT");
  const bool whole = tasks && variable("SLURM_ARRAY_TASK_MIN") == 0 &&
                     variable("SLURM_ARRAY_TASK_MAX") == *tasks - 1;
  std::set<std::uint64_t> counts;
  for (const Shard shard : existing_shards(result)) {
    counts.insert(shard.count);
  }
  if (counts.size() == 1 && (!whole || *tasks * ranks <= *counts.begin())) {
    return *counts.begin();
  }
  if (!counts.empty() || !whole) {
    text.fail(counts.empty()
                  ? "this job array does not run from 0 without gaps, so it does not show the "
                    "number of shards"
                  : "there are shards of this result from a run with another number of them",
              "give the number, as in " + option("shard", "auto/8") + " with --array=0-7");
  }
  return *tasks * ranks;
}

}  // namespace

Placement read_placement(const Span& text, const std::filesystem::path& result) {
  const std::string_view words = text.text();
  if (words != "auto" && !words.starts_with("auto/")) {
    return {read_shard(text), {}};
  }
  const auto task = variable("SLURM_ARRAY_TASK_ID");
  const auto rank = launched_rank();
  if (!task && !rank) {
    text.fail("this process was not started by srun, mpirun or a Slurm job array",
              "start it with one of them, or give I/N");
  }
  Placement place = rank.value_or(Placement{});
  const std::uint64_t ranks = place.shard.count;
  place.shard.index += task.value_or(0) * ranks;
  if (words != "auto") {
    place.shard.count =
        read_shard(span_of(text.source->name, "0" + std::string(words.substr(4)))).count;
  } else if (task) {
    place.shard.count = shards_of_array(text, result, ranks);
  }
  if (place.shard.index >= place.shard.count) {
    text.fail(fmt::format("this process would solve shard {} of {}", place.shard.index,
                          place.shard.count),
              "shards count from 0, so start an array at 0");
  }
  return place;
}

}  // namespace episweep
