// What is decided before Slurm is called.

#include <cstdint>
#include <vector>

#include "host/cluster/launcher.hpp"
#include "host/cluster/slurm.hpp"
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
