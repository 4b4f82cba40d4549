// Room on the disk for a result, and the right to write it.
#pragma once

#include <filesystem>

#include "host/support/context.hpp"
#include "host/support/file.hpp"

namespace episweep {

/// Fails if the disk, or the limit on a file's size, cannot take a file of this many bytes.
void check_room(const std::filesystem::path& path, double bytes);

/// The same for several files together, to which only the disk sets a limit.
void check_disk(const std::filesystem::path& path, double bytes);

/// Takes the disk blocks for all of a file, so that a run cannot find the disk full at its end.
void reserve_space(const File& file, const Context& context);

/// An exclusive lock on RESULT.lock, which the system frees however the program ends.
class WriterLock {
 public:
  WriterLock(const std::filesystem::path& result, const Context& context);
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;
  ~WriterLock();

 private:
  File file_;
};

}  // namespace episweep
