#include "host/support/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <random>
#include <utility>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {

namespace fs = std::filesystem;

File::File(fs::path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) {
    throw_system_error(((flags & O_ACCMODE) == O_RDONLY ? "cannot read '" : "cannot write '") +
                       path_.string() + "'");
  }
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) {
    ::close(descriptor_);
  }
}

std::uint64_t File::size() const {
  struct stat status{};
  if (::fstat(descriptor_, &status) != 0) {
    throw_system_error("cannot read '" + path_.string() + "'");
  }
  return static_cast<std::uint64_t>(status.st_size);
}

std::size_t File::read_some(std::uint64_t offset, std::span<std::byte> bytes) const {
  std::size_t done = 0;
  while (done < bytes.size()) {
    const auto count =
        ::pread(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (count == 0) {
      break;
    }
    if (count < 0 && errno != EINTR) {
      throw_system_error("cannot read '" + path_.string() + "'");
    }
    done += count > 0 ? static_cast<std::size_t>(count) : 0;
  }
  return done;
}

void File::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  if (read_some(offset, bytes) < bytes.size()) {
    throw EnvironmentError("'" + path_.string() + "' ends early: it has been truncated");
  }
}

void File::write(std::uint64_t offset, std::span<const std::byte> bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const auto count =
        ::pwrite(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (count < 0 && errno != EINTR) {
      throw_system_error("cannot write '" + path_.string() + "'");
    }
    done += count > 0 ? static_cast<std::size_t>(count) : 0;
  }
}

void File::sync() const {
  if (::fdatasync(descriptor_) != 0) {
    throw_system_error("cannot write '" + path_.string() + "' to the disk");
  }
}

std::string read_bytes(const fs::path& path) {
  const File file(path, O_RDONLY);
  std::string bytes(file.size(), '\0');
  bytes.resize(file.read_some(0, std::as_writable_bytes(std::span(bytes))));
  return bytes;
}

void write_atomically(const fs::path& path, std::string_view bytes) {
  // Process ids repeat between the nodes that share a folder.
  std::random_device random;
  const fs::path temporary =
      with_suffix(path, ".tmp-" + std::to_string(random()) + std::to_string(random()));
  const int descriptor = ::open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  bool written = descriptor >= 0;
  while (written && !bytes.empty()) {
    const auto count = ::write(descriptor, bytes.data(), bytes.size());
    written = count >= 0 || errno == EINTR;
    bytes.remove_prefix(count > 0 ? static_cast<std::size_t>(count) : 0);
  }
  written = descriptor >= 0 && ::close(descriptor) == 0 && written;
  if (!written || ::rename(temporary.c_str(), path.c_str()) != 0) {
    const int cause = errno;
    ::unlink(temporary.c_str());
    errno = cause;
    throw_system_error("cannot write '" + path.string() + "'");
  }
}

void rename_durably(const fs::path& from, const fs::path& to) {
  if (::rename(from.c_str(), to.c_str()) != 0) {
    throw_system_error("cannot rename '" + from.string() + "' to '" + to.string() + "'");
  }
  // Some file systems cannot sync a folder; the rename stands all the same.
  const int folder = ::open(folder_of(to).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder >= 0) {
    ::fsync(folder);
    ::close(folder);
  }
}

fs::path folder_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

fs::path with_suffix(fs::path path, std::string_view suffix) { return path += suffix; }

ScratchFolder::ScratchFolder(const fs::path& parent) {
  std::string pattern = (parent / "episweep-XXXXXX").string();
  if (::mkdtemp(pattern.data()) == nullptr) {
    throw_system_error("cannot make a temporary folder in '" + parent.string() +
                       "' (TMPDIR chooses another)");
  }
  path_ = pattern;
}

ScratchFolder::ScratchFolder() : ScratchFolder(environment("TMPDIR").value_or("/tmp")) {}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace episweep
