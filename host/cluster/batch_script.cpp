#include "host/cluster/batch_script.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <string_view>

#include "host/support/hash.hpp"

namespace episweep {
namespace {

/// "0-3,7"
std::string ranges_text(const std::vector<std::uint64_t>& indices) {
  Names ranges;
  for (std::size_t first = 0, last = 0; first < indices.size(); first = ++last) {
    while (last + 1 < indices.size() && indices[last + 1] == indices[last] + 1) {
      ++last;
    }
    ranges.push_back(last == first ? std::to_string(indices[first])
                                   : fmt::format("{}-{}", indices[first], indices[last]));
  }
  return joined(ranges, ",");
}

/// A minute before the limit, or a quarter of a short one. Slurm writes M, M:S, H:M:S or D-H...
int warning_seconds(const std::string& time) {
  const Names fields = split(time, ':');
  const double first = parse_number(fields[0]).value_or(0);
  const double minutes =
      fields.size() == 3 ? 60 * first + parse_number(fields[1]).value_or(0) : first;
  return minutes >= 1 && minutes < 4 ? static_cast<int>(15 * minutes) : 60;
}

/// Users' paths stand only in the commands, quoted: a directive has no quoting that can hold them.
BatchScript script_of(std::string_view purpose, Names options, const Submission& submission,
                      const Names& more, const std::string& commands) {
  for (const Names& others : {Names{"--nodes=1", "--ntasks=1", "--requeue", "--open-mode=append"},
                              submission.both_options, more}) {
    options.insert(options.end(), others.begin(), others.end());
  }
  return {options, fmt::format("#!/bin/bash\n# {} Written by `episweep submit`.\n#SBATCH "
                               "{}\n\nepisweep={}\nresult={}\n{}",
                               purpose, joined(options, "\n#SBATCH "),
                               shell_word(submission.program.string()),
                               shell_word(submission.result.string()), commands)};
}

}  // namespace

std::string sbatch_option(const std::string& option, const Span& given) {
  const auto is_plain = [](unsigned char c) {
    return c > ' ' && c != 127 && c != '"' && c != '\'' && c != '\\' && c != '#';
  };
  if (!option.starts_with("--") || !std::ranges::all_of(option, is_plain)) {
    given.fail("this cannot be an option in a Slurm script",
               "write one option as --name=value, without spaces, quotes or #");
  }
  return option;
}

std::string job_name(const Submission& submission) {
  return "episweep-" +
         fingerprint(fmt::format("{} {}", submission.shards, submission.result.string()))
             .substr(0, 10);
}

BatchScript shards_script(const Submission& submission, const std::vector<std::uint64_t>& shards) {
  Names words;
  std::ranges::transform(submission.run_arguments, std::back_inserter(words), shell_word);
  const Names own{
      "--job-name=" + job_name(submission),
      "--array=" + ranges_text(shards) +
          (submission.most_running > 0 ? fmt::format("%{}", submission.most_running) : ""),
      "--output=episweep-%A_%a.log",
      fmt::format("--signal=B:USR1@{}", warning_seconds(submission.time))};
  return script_of("Each task of the array solves one shard.", own, submission,
                   submission.shard_options,
                   fmt::format(R"(
# Slurm signals only this shell before the time limit. The run then keeps its work and stops.
trap 'late=1; kill -USR1 "$run"' USR1
trap 'kill -TERM "$run"' TERM
"$episweep" run {} -o "$result" --shard "$SLURM_ARRAY_TASK_ID/{}" &
run=$!
while kill -0 "$run" 2>/dev/null; do
  wait "$run"
done
wait "$run"
status=$?
if [[ -n ${{late-}} ]] && ((status >= 3)); then
  scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
)",
                               joined(words, " "), submission.shards));
}

BatchScript merge_script(const Submission& submission) {
  const std::filesystem::path extension = submission.result.extension();
  return script_of(
      "Joins the shards.",
      {"--job-name=" + job_name(submission) + "-merge", "--output=episweep-%j-merge.log"},
      submission, submission.merge_options,
      fmt::format("exec \"$episweep\" merge -o \"$result\" {}.shard-{{0..{}}}-of-{}{}\n",
                  shell_word(std::filesystem::path(submission.result).replace_extension().string()),
                  submission.shards - 1, submission.shards,
                  extension.empty() ? "" : shell_word(extension.string())));
}

}  // namespace episweep
