// Result files, written and read without a sweep.

#include <fmt/format.h>
#include <hdf5.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <numeric>
#include <span>
#include <vector>

#include "host/store/block_scan.hpp"
#include "host/support/threads.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

Description hundred_rows() {
  return {.origin = {.model = "a model", .sweep = "a sweep"},
          .program_version = "0",
          .sweep_name = "s",
          .method = "msdtm",
          .precision = "float64",
          .axes = {{"k", "", 100, {}}},
          .columns = {{"y", "", Role::output, 8}, {"status", "", Role::status, 1}},
          .block_rows = 32};
}

ResultFile new_file(const std::filesystem::path& path) {
  ResultFile::create(
      path, hundred_rows(),
      [](std::size_t, std::uint64_t i) { return 0.5 * static_cast<double>(i); }, cpu());
  return {path, Access::write};
}

/// Each row's value is its number, and the first row of a block has failed.
BlockRecord write_block(const ResultFile& file, std::uint64_t block) {
  const RowRange rows = file.description().rows_of({block, 1});
  std::vector<double> values(rows.count);
  std::iota(values.begin(), values.end(), rows.first);
  std::vector<kernel::Status> status(rows.count, kernel::ok);
  status[0] = kernel::step_limit;
  const Pieces pieces{std::as_bytes(std::span(values)), std::as_bytes(std::span(status))};
  file.write(rows, pieces);
  return file.sealed({block, 0, {1, 12}}, pieces);
}

TEST(Store, OnlyCommittedBlocksCount) {
  const ScratchFolder folder;
  const ResultFile file = new_file(folder.path() / "a.h5");
  write_block(file, 1);
  file.commit({write_block(file, 3), write_block(file, 0)});
  const BlockScan found = scan_blocks(ResultFile(file.path(), Access::read), cpu());
  EXPECT_EQ(found.sound, (std::vector{true, false, false, true}));
  EXPECT_EQ(found.of_blocks.rows, 36);
  EXPECT_EQ(found.of_blocks.failed(), 2);
  EXPECT_EQ(file.read(0, {97, 2}), (std::vector{97.0, 98.0}));
  EXPECT_EQ(file.coordinates(0, {3, 1})[0], 1.5);
  EXPECT_THAT(complaint([&] { open_finished(file.path(), cpu()); }),
              testing::HasSubstr("36 of 100 rows"));
}

TEST(Store, AValueThatHasChangedDamagesJustItsBlock) {
  const ScratchFolder folder;
  const ResultFile file = new_file(folder.path() / "a.h5");
  file.commit({write_block(file, 0), write_block(file, 1), write_block(file, 2)});
  const double wrong = 40.5;
  file.write({40, 1}, {std::as_bytes(std::span(&wrong, 1))});
  EXPECT_EQ(scan_blocks(file, cpu()).damaged, std::vector<std::uint64_t>{1});
  EXPECT_EQ(copy_sound_blocks(file, new_file(folder.path() / "b.h5"), cpu()), 2);
}

TEST(Store, DiagnosticsAreKeptUnderTheAuditsChecksum) {
  const ScratchFolder folder;
  const ResultFile file = new_file(folder.path() / "a.h5");
  file.set_audit({.advice = Advice::none}, {{Concern::r0, "something is amiss"}});
  EXPECT_EQ(ResultFile(file.path(), Access::read).diagnostics().at(0).text, "something is amiss");
  write_atomically(file.path(), replaced(read_bytes(file.path()), "is amiss", "is right"));
  EXPECT_THROW(ResultFile(file.path(), Access::read), DamagedFile);
}

TEST(Store, AFileIsReadWhateverSettingsAnotherModuleHasOpenedItWith) {
  const ScratchFolder folder;
  const std::filesystem::path path = new_file(folder.path() / "a.h5").path();
  for (const unsigned mode : {0U, 1U, 2U, 3U, 4U, 5U, 6U, 7U}) {
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(access, (mode & 1U) != 0, (mode & 2U) != 0);
    H5Pset_fclose_degree(access, (mode & 4U) != 0 ? H5F_CLOSE_SEMI : H5F_CLOSE_DEFAULT);
    const hid_t other = H5Fopen(path.c_str(), H5F_ACC_RDONLY, access);
    EXPECT_GE(other, 0);
    EXPECT_NO_THROW(ResultFile(path, Access::read)) << mode;
    H5Fclose(other);
    H5Pclose(access);
  }
}

TEST(Store, ShardsShareOutEveryRowOnce) {
  Description description = hundred_rows();
  for (std::uint64_t count = 1; count < 7; ++count) {
    std::uint64_t next = 0;
    for (std::uint64_t index = 0; index < count; ++index) {
      description.shard = Shard{index, count};
      EXPECT_EQ(description.own_rows().first, next);
      next = description.own_rows().end();
    }
    EXPECT_EQ(next, 100);
  }
}

TEST(Store, TwoThreadsCanMakeFilesAtOnce) {
  const ScratchFolder folder;
  run_on_threads(2, [&](std::size_t thread) {
    for (int turn = 0; turn < 10; ++turn) {
      const ResultFile file = new_file(folder.path() / fmt::format("{}-{}.h5", thread, turn));
      EXPECT_EQ(file.description().rows(), 100);
    }
  });
}

}  // namespace

}  // namespace episweep::test
