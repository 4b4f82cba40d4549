// The file that a run writes: what is there already, its partial stage, and its final name.
#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "host/run/audit.hpp"
#include "host/store/block_scan.hpp"
#include "host/store/disk.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Refuses a folder, a device, and any of the sweep's own inputs.
std::filesystem::path checked_output(const std::filesystem::path& path, const Sweep& sweep);

/// What to say of a result that needs no more work.
std::string already_complete(const std::filesystem::path& path);

/// Holds the writer's lock while it lives. The sweep and the context must outlive it.
class Destination {
 public:
  /// Refuses a file that belongs to anything else, unless `overwrite`. Keeps the sound blocks of a
  /// damaged one.
  Destination(std::filesystem::path path, const Sweep& sweep, Description description,
              bool overwrite, const Context& context);

  /// Whether the whole result is there already, and verified.
  [[nodiscard]] bool is_finished() const;

  /// Of the file that is there, or else of the one to be made.
  [[nodiscard]] std::uint64_t format() const {
    return file_ ? file_->description().format : description_.format;
  }

  /// Makes the partial file if there is none to resume. Only now is an old result given up.
  void begin();

  /// Records the audit and the diagnostics, with those of the rows and the audit. It then gives the
  /// file its final name, and says `how` it was written and how the rows ended.
  void finish(const Tally& tally, const AuditResult& audit, Diagnostics diagnostics,
              const std::string& how);

  [[nodiscard]] const ResultFile& file() const { return *file_; }
  [[nodiscard]] BlockScan& found() { return found_; }

 private:
  void adopt(const std::filesystem::path& existing);
  void salvage(const std::filesystem::path& existing, const std::string& problem);
  void open(const std::filesystem::path& path, Access access);

  std::filesystem::path path_;
  std::filesystem::path partial_;
  std::filesystem::path fresh_;  // the name under which a new file is made
  const Sweep& sweep_;
  const Context& context_;
  Description description_;
  WriterLock lock_;
  std::unique_ptr<ResultFile> file_;
  BlockScan found_;
};

}  // namespace episweep
