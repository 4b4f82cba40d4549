// What is decided before Slurm is called.

#include <cstdint>
#include <vector>

#include "host/cluster/launcher.hpp"
#include "host/cluster/slurm.hpp"
#include "host/commands/commands.hpp"
#include "host/run/run.hpp"
#include "host/run/shards.hpp"
#include "host/support/file.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

TEST(Cluster, OnlyShardsWithoutAFinishedFileAreLeftToSubmit) {
  const ScratchFolder folder;
  const Sweep sweep = sweep_of(line_model, line_sweep);
  Submission submission;
  submission.result = folder.path() / "a.h5";
  submission.shards = 3;
  run_into_file(sweep, {shard_path(submission.result, {1, 3}), Shard{1, 3}}, cpu());
  const std::vector<std::uint64_t> left = unfinished_shards(sweep, submission, cpu());
  EXPECT_EQ(left, (std::vector<std::uint64_t>{0, 2}));
  EXPECT_THAT(shards_script(submission, left).text, testing::HasSubstr("#SBATCH --array=0,2"));
}

/// The script for the shards, and then the one for the merge.
std::pair<std::string, std::string> scripts_for(std::map<std::string, Names> flags) {
  const ScratchFolder folder;
  const std::string sweep = "model = 'sir'\ntime.end = 1";
  flags.insert({{"SWEEP", {sweep}},
                {"--shards", {"1"}},
                {"--dry-run", {""}},
                {"--output", {folder.path() / "a.h5"}}});
  Names scripts;
  Caller caller{cpu(), [&](std::string_view text) { scripts.emplace_back(text); }};
  submit_command().run(Arguments(flags), caller);
  run_into_file(read_sweep(find_sweep(sweep)), {shard_path(folder.path() / "a.h5", {}), Shard{}},
                cpu());
  submit_command().run(Arguments(flags), caller);
  return {scripts.at(0), scripts.at(1)};
}

TEST(Cluster, GpusAreSeenHoweverTheyAreAskedForAndTheMergeGetsNoOptionForThem) {
  for (const std::map<std::string, Names>& flags : std::vector<std::map<std::string, Names>>{
           {{"--gpus", {"1"}}, {"--sbatch", {"--mem-per-gpu=16G", "--gpu-bind=closest"}}},
           {{"--gres", {"lscratch:10,gpu:1"}}},
           {{"--sbatch", {"--gpus-per-node=2"}}},
           {{"--sbatch", {"--tres-per-task=gres/gpu:1"}}}}) {
    const auto [shards, merge] = scripts_for(flags);
    EXPECT_THAT(shards, testing::HasSubstr("--backend cuda"));
    EXPECT_THAT(merge, testing::Not(testing::ContainsRegex("#SBATCH [^\n]*gpu")));
  }
  EXPECT_THAT(scripts_for({{"--gres", {"lscratch:10"}}}).first,
              testing::Not(testing::HasSubstr("cuda")));
}

TEST(Cluster, TheMergeMayHaveAPartitionOfItsOwn) {
  const auto [shards, merge] = scripts_for({{"--partition", {"gpu"}},
                                            {"--merge-partition", {"short"}},
                                            {"--sbatch", {"--constraint=a100", "--mem=1G"}}});
  EXPECT_THAT(shards, testing::AllOf(testing::HasSubstr("=a100"),
                                     testing::Not(testing::HasSubstr("=short"))));
  EXPECT_THAT(merge, testing::AllOf(testing::HasSubstr("--mem=1G"),
                                    testing::Not(testing::HasSubstr("=a100"))));
  EXPECT_EQ(merge.rfind("--partition="), merge.find("--partition=short"));
}

TEST(Cluster, AShardIsReadOrRefused) {
  EXPECT_EQ(read_placement(span_of("shard", "2/3"), "a.h5").shard, (Shard{2, 3}));
  EXPECT_THAT(complaint([] { read_placement(span_of("shard", "3/3"), "a.h5"); }),
              testing::HasSubstr("shards count from 0"));
}

TEST(Cluster, ProcessesOnOneNodeShareOutItsGpus) {
  EXPECT_EQ((NodeShare{1, 2, false}.gpus(5)), (std::vector{1, 3}));
  EXPECT_EQ((NodeShare{2, 3, false}.gpus(2)), std::vector{0});
  EXPECT_EQ((NodeShare{1, 2, true}.gpus(2)), (std::vector{0, 1}));
}

}  // namespace

}  // namespace episweep::test
