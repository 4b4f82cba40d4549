#include "host/store/disk.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <string_view>
#include <system_error>

#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

constexpr std::string_view less_room = "or save less (`keep`, fewer times)";

bool is_still_at_its_path(const File& file) {
  struct stat opened{};
  struct stat named{};
  return ::fstat(file.descriptor(), &opened) == 0 && ::stat(file.path().c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace

void check_room(const std::filesystem::path& path, double bytes) {
  rlimit limit{};
  if (::getrlimit(RLIMIT_FSIZE, &limit) == 0 && bytes > static_cast<double>(limit.rlim_cur)) {
    throw EnvironmentError(
        fmt::format("the result needs {}, but the file-size limit is {}; raise it (`ulimit -f`), "
                    "use {}, {}",
                    bytes_text(bytes), bytes_text(static_cast<double>(limit.rlim_cur)),
                    option("shard"), less_room));
  }
  check_disk(path, bytes);
}

void check_disk(const std::filesystem::path& path, double bytes) {
  std::error_code unknown;
  const auto space = std::filesystem::space(folder_of(path), unknown);
  if (!unknown && space.capacity > 0 && bytes > static_cast<double>(space.available)) {
    throw EnvironmentError(fmt::format(
        "the result needs {}, but the disk of '{}' has {} of space free; free some, write "
        "elsewhere, {}",
        bytes_text(bytes), folder_of(path).string(),
        bytes_text(static_cast<double>(space.available)), less_room));
  }
}

void reserve_space(const File& file, const Context& context) {
  // posix_fallocate would fall back on writing every block, which takes hours on a large file.
  if (::fallocate(file.descriptor(), 0, 0, static_cast<off_t>(file.size())) == 0) {
    return;
  }
  if (errno != EOPNOTSUPP && errno != ENOSYS) {
    throw_system_error(fmt::format("cannot reserve {} for '{}'",
                                   bytes_text(static_cast<double>(file.size())),
                                   file.path().string()));
  }
  context.warn(
      Concern::machine,
      "this file system cannot reserve space; if it fills up, free some and run again to resume");
}

WriterLock::WriterLock(const std::filesystem::path& result, const Context& context) {
  // The writer before may remove the file between our opening it and our locking it.
  do {
    try {
      file_ = File(with_suffix(result, ".lock"), O_RDWR | O_CREAT);
    } catch (const EnvironmentError& error) {
      throw EnvironmentError(
          fmt::format("cannot write the result '{}' ({}); name a file in a "
                      "folder that exists and that you can write, with {}",
                      result.string(), error.what(), option("output")));
    }
    // On GPFS only the first kind reaches other nodes. Earlier versions take only the second.
    struct flock whole{.l_type = F_WRLCK};
    const int ranged = ::fcntl(file_.descriptor(), F_OFD_SETLK, &whole) == 0 ? 0 : errno;
    const int plain = ::flock(file_.descriptor(), LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
    if (ranged == EAGAIN || ranged == EACCES || plain == EWOULDBLOCK) {
      throw EnvironmentError("another episweep is already writing '" + result.string() +
                             "'; wait for it, or name another file with " + option("output"));
    }
    if (ranged != 0 && plain != 0) {
      context.warn(Concern::machine,
                   "this file system has no locks; see to it that only one job writes '" +
                       result.string() + "'");
      return;
    }
  } while (!is_still_at_its_path(file_));
}

WriterLock::~WriterLock() { ::unlink(file_.path().c_str()); }

}  // namespace episweep
