// Whole runs. Expected values are closed forms.

#include "host/run/run.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>

#include "host/run/describe.hpp"
#include "host/run/shards.hpp"
#include "host/store/block_scan.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

using testing::HasSubstr;

void expect_same_values(const ResultFile& a, const ResultFile& b) {
  const Description& description = a.description();
  for (std::size_t column = 0; column < description.columns.size(); ++column) {
    const RowRange values =
        description.values_of(description.columns[column], description.own_rows());
    EXPECT_EQ(a.read(column, values), b.read(column, values)) << description.columns[column].name;
  }
  EXPECT_EQ(a.coordinates(0, {0, 3}), b.coordinates(0, {0, 3}));
  EXPECT_EQ(a.times(), b.times());
}

TEST(Run, AFileHoldsTheValuesAndTheAudit) {
  const ScratchFolder folder;
  const ResultFile file = result_of(sweep_of(line_model, line_sweep), folder);
  EXPECT_EQ(file.audit().rows, 32);
  EXPECT_THAT(file.diagnostics(), testing::IsEmpty());
  EXPECT_NEAR(file.read(1, {205, 1})[0], 2 + 2 * file.read(0, {5, 1})[0], 1e-14);
}

TEST(Run, ItTalksOnlyThroughItsContext) {
  const ScratchFolder folder;
  Listener listener;
  Progress last;
  listener.context.on_progress = [&](const Progress& progress) { last = progress; };
  testing::internal::CaptureStderr();
  run_into_file(sweep_of(line_model, line_sweep), {folder.path() / "a.h5"}, listener.context);
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_THAT(listener.heard(), HasSubstr("300 rows ok, 0 failed"));
  EXPECT_TRUE(last.ended && last.solved == 300);
}

TEST(Run, AStoppedRunIsResumedInTheSameProcess) {
  const ScratchFolder folder;
  const RunOptions options{folder.path() / "a.h5"};
  const Context stopping{.target = Target::cpu};
  Context context = stopping;
  context.on_note = [&](const std::string&) { stopping.stop->request(); };
  EXPECT_THROW(run_into_file(sweep_of(line_model, line_sweep), options, context), Interrupted);
  EXPECT_TRUE(std::filesystem::exists(folder.path() / "a.h5.partial"));
  run_into_file(sweep_of(line_model, line_sweep), options, cpu());
  expect_same_values(open_finished(options.output, cpu()),
                     result_of(sweep_of(line_model, line_sweep), folder));
}

TEST(Run, AMergeOfTheFirstVersionsShardsStaysInDoubt) {
  const ScratchFolder folder;
  const Sweep sweep = sweep_of(line_model, line_sweep);
  Names shards;
  for (const std::uint64_t index : {0U, 1U}) {
    shards.push_back(folder.path() / fmt::format("{}.h5", index));
    Description description = describe(sweep, Shard{index, 2});
    description.program_version = index == 1 ? "0.1.0" : program_version();
    create_result(shards.back() + ".partial", sweep, description, cpu());
    run_into_file(sweep, {shards.back(), description.shard}, cpu());
  }
  Listener listener;
  merge_shards(shards, folder.path() / "a.h5", false, listener.context);
  EXPECT_THAT(listener.heard(), HasSubstr("warning: some of the shards are from episweep 0.1.0"));
  EXPECT_FALSE(follows_small_states(open_finished(folder.path() / "a.h5", cpu()).description()));
}

TEST(Run, CommentsDoNotMakeAnotherSweepButValuesDo) {
  const ScratchFolder folder;
  Names shards;
  for (const std::uint64_t index : {0U, 1U}) {
    shards.push_back(folder.path() / fmt::format("{}.h5", index));
    run_into_file(sweep_of(line_model, line_sweep + fmt::format("# part {}", index)),
                  {shards.back(), Shard{index, 2}}, cpu());
  }
  const RunOptions whole{folder.path() / "a.h5"};
  merge_shards(shards, whole.output, false, cpu());
  Listener listener;
  run_into_file(sweep_of(line_model, line_sweep), whole, listener.context);
  EXPECT_THAT(listener.heard(), HasSubstr("already complete"));
  EXPECT_THAT(
      complaint([&] {
        run_into_file(sweep_of(line_model, line_sweep + "solver.rtol = 1e-6"), whole, cpu());
      }),
      HasSubstr("another sweep file; name another file with -o, or replace it with --overwrite"));
}

}  // namespace

}  // namespace episweep::test
