// The accumulators of the points that are begun and not finished, in a result without rows.
//
// Their size is not known in advance, so they lie after the end that HDF5 knows. A new checkpoint
// never overwrites the last, and a few words inside the file say which one holds.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "host/support/file.hpp"

namespace episweep {

constexpr std::uint64_t checkpoint_words = 5;

/// The file must outlive it.
class Checkpoint {
 public:
  /// `place` is that of the words, and `key` ties them to the sweep.
  Checkpoint(const File& file, std::uint64_t place, std::uint64_t key)
      : file_(file), place_(place), key_(key) {}

  /// Empty if there is none, or if it is damaged.
  [[nodiscard]] std::vector<std::byte> read() const;

  /// Returns once it is on the disk. With no bytes, the file is as it was made.
  void write(std::span<const std::byte> bytes) const;

 private:
  struct Words {
    std::uint64_t end;  // of the file without any checkpoint
    std::uint64_t offset;
    std::uint64_t size;
    std::uint64_t checksum;
    std::uint64_t own_checksum;
  };

  [[nodiscard]] Words words() const;
  [[nodiscard]] std::uint64_t checksum_of(const Words& words) const;

  const File& file_;
  std::uint64_t place_;
  std::uint64_t key_;
};

}  // namespace episweep
