#include "host/cluster/slurm.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "host/run/describe.hpp"
#include "host/run/destination.hpp"
#include "host/run/shards.hpp"
#include "host/store/block_scan.hpp"
#include "host/store/description.hpp"
#include "host/store/disk.hpp"
#include "host/store/result_file.hpp"
#include "host/support/options.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

namespace fs = std::filesystem;

bool is_finished(const fs::path& path, const Description& wanted, const Context& context) {
  if (!fs::exists(path) && !fs::exists(with_suffix(path, partial_suffix))) {
    return false;
  }
  try {
    const ResultFile file(existing_result(path), Access::read);
    if (const std::string difference = difference_between(file.description().origin, wanted.origin);
        !difference.empty()) {
      throw InputError(fmt::format(
          "'{}' already exists, and was made with {}; remove it, or name another result with {}",
          file.path().string(), difference, option("output")));
    }
    return file.path() == path && scan_blocks(file, context).is_whole(file.description());
  } catch (const DamagedFile&) {
    return false;
  }
}

/// Variables that would narrow what Slurm's commands see, or make the merge an array. From inside a
/// job, also those that describe that job, which the new ones would take for their own.
bool misleads_slurm(std::string_view variable) {
  const auto starts = [&](std::string_view prefix) { return variable.starts_with(prefix); };
  if (starts("SQUEUE_") || starts("SCANCEL_") || variable == "SBATCH_ARRAY_INX") {
    return true;
  }
  const bool finds_the_cluster =
      starts("SLURM_CONF") || variable == "SLURM_CLUSTERS" || variable == "SLURM_JWT";
  return environment("SLURM_JOB_ID") && !finds_the_cluster &&
         std::ranges::any_of(Names{"SLURM_", "SLURMD_", "SRUN_", "PMI_", "PMIX_", "OMPI_COMM_",
                                   "CUDA_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL"},
                             starts);
}

Names slurm_lines(const Names& command, const Context& context) {
  if (!find_program(command[0])) {
    throw EnvironmentError(
        "there is no " + command[0] +
        " on PATH; submit from a login node of a Slurm cluster, or see the script with " +
        option("print"));
  }
  const ProgramResult result = run_program(command, context, misleads_slurm);
  if (result.status != 0) {
    throw EnvironmentError(fmt::format("{} failed; nothing that was solved is lost. It said:\n{}",
                                       command[0], trimmed(result.output)));
  }
  // Warnings come on the same stream, and only the answers start with a job's number.
  Names lines = split(result.output, '\n');
  std::erase_if(lines, [](const std::string& line) {
    return line.empty() || line[0] < '0' || line[0] > '9';
  });
  return lines;
}

/// As "12", or "12_3" for a task of an array. Jobs that are on their way out are not among them. A
/// job that the user has named is known by its script.
Names live_jobs(const std::string& name, const fs::path& script, const Context& context) {
  Names jobs;
  for (const std::string& line : slurm_lines(
           {"squeue", "--all", "--noheader", "--array", "--format=%i %j|%o",
            "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED", fmt::format("--user={}", ::getuid())},
           context)) {
    const std::size_t gap = std::min(line.find(' '), line.size());
    const std::string_view rest = std::string_view(line).substr(gap);
    if (rest.starts_with(" episweep-") ? rest.starts_with(" " + name + "|")
                                       : rest.ends_with("|" + split(script.string(), '\n')[0])) {
      jobs.push_back(line.substr(0, gap));
    }
  }
  return jobs;
}

/// The script's options are given again, since SBATCH_ variables would override them there.
std::string sbatch(const fs::path& path, const BatchScript& script, Names options,
                   const Context& context) {
  write_atomically(path, script.text);
  options.insert(options.begin(), script.options.begin(), script.options.end());
  options.insert(options.begin(), {"sbatch", "--parsable"});
  options.push_back(path.string());
  const Names lines = slurm_lines(options, context);
  if (lines.empty()) {
    throw EnvironmentError("sbatch gave no job's number; see with squeue whether it took '" +
                           path.string() + "'");
  }
  return lines.back().substr(0, lines.back().find_first_not_of("0123456789"));
}

}  // namespace

std::vector<std::uint64_t> unfinished_shards(const Sweep& sweep, const Submission& submission,
                                             const Context& context) {
  const Description wanted = describe(sweep);
  std::vector<std::uint64_t> unfinished;
  for (std::uint64_t index = 0; index < submission.shards; ++index) {
    if (!is_finished(shard_path(submission.result, {index, submission.shards}), wanted, context)) {
      unfinished.push_back(index);
    }
  }
  return unfinished;
}

void submit(const Sweep& sweep, const Submission& submission, const Context& context) {
  if (is_finished(submission.result, describe(sweep), context)) {
    context.note(already_complete(submission.result));
    return;
  }
  // The queue is read first, so that a task which ends meanwhile is seen in one or the other.
  const std::string name = job_name(submission);
  const fs::path shards_path = with_suffix(submission.result, ".shards.sh");
  const fs::path merge_path = with_suffix(submission.result, ".merge.sh");
  Names awaited = live_jobs(name, shards_path, context);
  const Names merges = live_jobs(name + "-merge", merge_path, context);
  std::vector<std::uint64_t> shards = unfinished_shards(sweep, submission, context);
  for (const auto& task : awaited) {
    std::erase(shards,
               static_cast<std::uint64_t>(parse_number(split(task, '_').back()).value_or(1e15)));
  }
  if (shards.empty() && !merges.empty()) {
    context.note(fmt::format("nothing to submit: {} still in the queue, and the merge is job {}",
                             counted(awaited.size(), "shard"), merges[0]));
    return;
  }
  if (!shards.empty()) {
    if (existing_shards(submission.result).empty()) {
      check_disk(submission.result, 2 * describe(sweep).bytes());
    }
    awaited.push_back(sbatch(shards_path, shards_script(submission, shards), {}, context));
    context.note(fmt::format("submitted {} of {} as job {}", shards.size(),
                             counted(submission.shards, "shard"), awaited.back()));
  }
  for (const auto& job : merges) {
    run_program({"scancel", "--state=PENDING", job}, context, misleads_slurm);
  }
  const Names after{"--dependency=afterok:" + joined(awaited, ":"), "--kill-on-invalid-dep=yes"};
  const std::string merge =
      sbatch(merge_path, merge_script(submission), awaited.empty() ? Names{} : after, context);
  context.note(fmt::format("submitted the merge as job {}; `episweep status {}` shows the progress",
                           merge, shell_word(submission.result.string())));
}

}  // namespace episweep
