// An open file, with reads and writes that either complete or throw.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace episweep {

class File {
 public:
  File() = default;
  /// `flags` are those of open(2).
  File(std::filesystem::path path, int flags);
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::uint64_t size() const;

  /// Returns how many bytes there were: fewer than asked only at the file's end.
  [[nodiscard]] std::size_t read_some(std::uint64_t offset, std::span<std::byte> bytes) const;
  void read(std::uint64_t offset, std::span<std::byte> bytes) const;
  void write(std::uint64_t offset, std::span<const std::byte> bytes) const;

  /// Returns once the data is on the disk.
  void sync() const;

 private:
  std::filesystem::path path_;
  int descriptor_ = -1;
};

std::string read_bytes(const std::filesystem::path& path);

/// Others see the old file or all of the new one, never a part.
void write_atomically(const std::filesystem::path& path, std::string_view bytes);

/// Renames, and makes the new name survive a power cut.
void rename_durably(const std::filesystem::path& from, const std::filesystem::path& to);

std::filesystem::path folder_of(const std::filesystem::path& path);
std::filesystem::path with_suffix(std::filesystem::path path, std::string_view suffix);

/// A new, private folder that is removed with all that it holds.
class ScratchFolder {
 public:
  explicit ScratchFolder(const std::filesystem::path& parent);
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace episweep
