#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <string>

#include "host/cluster/batch_script.hpp"
#include "host/cluster/slurm.hpp"
#include "host/codegen/lowered_problem.hpp"
#include "host/commands/commands.hpp"
#include "host/interface/common_options.hpp"
#include "host/support/errors.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {
namespace {

void prepare_for_gpus(const Arguments& arguments, Submission& submission) {
  // A job that was given GPUs should fail without them, not go on slowly with its few cores.
  if (!arguments.has("--backend")) {
    submission.run_arguments.insert(submission.run_arguments.end(), {"--backend", "cuda"});
  }
  // Slurm's default of one core cannot feed a GPU and write its results.
  const auto asks_for_cores = [](const std::string& given) {
    return given.starts_with("--cpus-per-");
  };
  if (!arguments.has("--cpus-per-task") &&
      std::ranges::none_of(arguments.all("--sbatch"), asks_for_cores)) {
    submission.shard_options.emplace_back("--cpus-per-gpu=4");
  }
}

/// As in --gpus=1, --gpus-per-node=2, --gres=lscratch:10,gpu:1 and --tres-per-task=gres/gpu:1.
bool asks_for_gpus(const std::string& option) {
  const auto is_gpu = [](const std::string& item) {
    return item.starts_with("gpu") || item.starts_with("gres/gpu") || item.starts_with("gres:gpu");
  };
  return option.starts_with("--gpus") ||
         ((option.starts_with("--gres=") || option.starts_with("--tres-per-")) &&
          std::ranges::any_of(split(option.substr(option.find('=') + 1), ','), is_gpu));
}

/// Slurm refuses an option about GPUs from a job that has none. In a partition of its own, the
/// merge has no use for the choice of nodes either.
bool is_for_shards(const std::string& option, const Submission& submission) {
  const std::string name = option.substr(0, option.find('='));
  const Names of_nodes{"--constraint", "--nodelist", "--qos", "--reservation"};
  return name == "--array" || name == "--gres-flags" || name == "--tres-bind" ||
         name.find("gpu") != std::string::npos || asks_for_gpus(option) ||
         (!submission.merge_options.empty() && std::ranges::count(of_nodes, name) > 0);
}

/// The merge is no array. An array of every shard only limits how many run at once, so that the
/// finished ones are still left out.
void add_sbatch_option(const std::string& option, Submission& submission) {
  const std::string every_shard = fmt::format("--array=0-{}%", submission.shards - 1);
  if (option.starts_with(every_shard)) {
    submission.most_running = Arguments({{"--sbatch", Names{option.substr(every_shard.size())}}})
                                  .whole("--sbatch", 1, limits::submitted_shards);
  } else {
    (is_for_shards(option, submission) ? submission.shard_options : submission.both_options)
        .push_back(option);
  }
}

Submission read_submission(const Arguments& arguments) {
  const std::string& sweep = arguments.text("SWEEP");
  std::error_code unknown;
  if (sweep.size() > 100'000) {
    throw InputError(
        "this sweep's text is too long for a job's script; save it or its tables in files");
  }
  Submission submission;
  submission.result =
      std::filesystem::absolute(read_output(arguments, sweep, ".h5")).lexically_normal();
  submission.shards = arguments.whole("--shards", 1, limits::submitted_shards);
  submission.run_arguments = {std::filesystem::is_regular_file(sweep, unknown)
                                  ? std::filesystem::absolute(sweep).string()
                                  : sweep};
  read_backend(arguments);
  for (const std::string flag : {"--set", "--seed", "--backend"}) {
    for (const auto& value : arguments.all(flag)) {
      submission.run_arguments.insert(submission.run_arguments.end(), {flag, value});
    }
  }
  const auto pass = [&](const Names& flags, Names& options) {
    for (const auto& flag : flags) {
      if (arguments.has(flag)) {
        options.push_back(sbatch_option(flag + "=" + arguments.text(flag), arguments.span(flag)));
      }
    }
  };
  pass({"--partition", "--time", "--account"}, submission.both_options);
  pass({"--gpus", "--gres", "--cpus-per-task"}, submission.shard_options);
  if (const auto partition = arguments.any_span("--merge-partition")) {
    submission.merge_options = {
        sbatch_option("--partition=" + std::string(partition->text()), *partition)};
  }
  for (const auto& option : arguments.all("--sbatch")) {
    add_sbatch_option(sbatch_option(option, span_of("--sbatch", option)), submission);
  }
  if (arguments.has("--max-running")) {
    submission.most_running = arguments.whole("--max-running", 1, limits::submitted_shards);
  }
  if (std::ranges::any_of(submission.shard_options, asks_for_gpus)) {
    prepare_for_gpus(arguments, submission);
  }
  submission.time = arguments.text("--time", "");
  return submission;
}

void do_submit(const Arguments& arguments, Caller& caller) {
  Submission submission = read_submission(arguments);
  submission.program = std::filesystem::weakly_canonical(caller.program);
  const Sweep sweep = read_sweep_argument(arguments, caller);
  const LoweredProblem checked(sweep.problem);
  if (!arguments.has("--dry-run")) {
    submit(sweep, submission, caller);
  } else if (const auto shards = unfinished_shards(sweep, submission, caller); shards.empty()) {
    caller.print(merge_script(submission).text);
  } else {
    caller.print(shards_script(submission, shards).text);
    caller.note("nothing was submitted; once these tasks end, `episweep merge` joins their shards");
  }
}

}  // namespace

Command submit_command() {
  return {
      "submit", "Submit a sweep's unfinished shards to Slurm, with their merge",
      "episweep submit study.toml --shards 32 --partition gpu --gpus 1 --time 4:00:00",
      sweep_options() +
          Options{
              {"--shards", "N", "How many parts, each a task of one array",
               Option::Count::required},
              {"-o,--output", "FILE", "The result file (default: the sweep's name, with .h5)"},
              {"--backend", "NAME", "auto, cpu or cuda (default: cuda if GPUs are asked for)"},
              {"--max-running", "N", "The most shards that may run at once"},
              {"--partition", "NAME", "Passed to sbatch"},
              {"--merge-partition", "NAME", "For the merge, if that one takes only jobs with GPUs"},
              {"--time", "LIMIT", "Passed to sbatch; a shard that nears it is requeued"},
              {"--account", "NAME", "Passed to sbatch"},
              {"--gpus", "[TYPE:]N", "Passed to sbatch, for each shard"},
              {"--gres", "LIST", "Passed to sbatch, for each shard"},
              {"--cpus-per-task", "N", "Passed to sbatch, for each shard"},
              {"--sbatch", "OPTION", "Any other, as in --sbatch=--mem=2G; repeatable",
               Option::Count::repeatable},
              {"--print,--dry-run", "", "Print the script, and submit nothing"}},
      do_submit};
}

}  // namespace episweep
