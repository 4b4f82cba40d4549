// The Slurm scripts that solve a sweep's shards and merge them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

struct Submission {
  std::filesystem::path result;  // absolute
  std::filesystem::path program;
  std::uint64_t shards = 1;
  Names run_arguments;  // what follows `episweep run`, less -o and --shard
  Names both_options;   // of sbatch, each as --name=value
  Names shard_options;  // those that the merge has no use for
  Names merge_options;
  std::string time;                // the limit, as Slurm writes it; or empty
  std::uint64_t most_running = 0;  // shards at once; 0 leaves that to Slurm
};

struct BatchScript {
  Names options;  // they stand in its text too
  std::string text;
};

/// An option of sbatch as it can stand in a script, where a space or a line end would change it.
std::string sbatch_option(const std::string& option, const Span& given);

/// Names a result's jobs in the queue. The merge's has "-merge" after it.
std::string job_name(const Submission& submission);

BatchScript shards_script(const Submission& submission, const std::vector<std::uint64_t>& shards);
BatchScript merge_script(const Submission& submission);

}  // namespace episweep
