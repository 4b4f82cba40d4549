#include "host/backend/cache.hpp"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/file.hpp"
#include "host/support/hash.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view extension = ".kernel";
constexpr std::size_t fingerprint_size = 32;

fs::path entry_path(const std::string& recipe, const Context& context) {
  return with_suffix(context.cache.folder / fingerprint(recipe), extension);
}

double size_limit() {
  const std::string text = environment("EPISWEEP_CACHE_MB").value_or("500");
  const auto megabytes = parse_number(text);
  if (!megabytes || *megabytes < 0) {
    throw InputError("EPISWEEP_CACHE_MB is '" + text + "'; set it to a number of megabytes");
  }
  return *megabytes * 1e6;
}

/// Touches only files named as entries are, since the folder may hold a user's own.
void evict(const fs::path& newest, double limit) {
  struct Entry {
    fs::file_time_type used;
    std::uintmax_t bytes;
    fs::path path;
  };
  std::vector<Entry> entries;
  std::error_code gone;
  for (const auto& file : fs::directory_iterator(newest.parent_path(), gone)) {
    const Entry entry{file.last_write_time(gone), file.file_size(gone), file.path()};
    const bool being_written =
        file.path().extension() != extension &&
        fs::file_time_type::clock::now() - entry.used < std::chrono::hours(1);
    if (!gone && !being_written &&
        file.path().filename().string().find(extension) == fingerprint_size) {
      entries.push_back(entry);
    }
  }
  std::ranges::sort(entries, std::greater{}, &Entry::used);
  double total = 0;
  for (const Entry& entry : entries) {
    total += static_cast<double>(entry.bytes);
    if (total > limit && entry.path != newest) {
      fs::remove(entry.path, gone);
    }
  }
}

}  // namespace

std::optional<std::string> cache_find(const std::string& recipe, const Context& context) {
  if (context.cache.folder.empty()) {
    return std::nullopt;
  }
  const fs::path path = entry_path(recipe, context);
  std::string bytes;
  try {
    bytes = read_bytes(path);
  } catch (const EnvironmentError&) {
    return std::nullopt;
  }
  const std::size_t size = bytes.size() - std::min(bytes.size(), fingerprint_size);
  const std::string recorded = bytes.substr(size);
  bytes.resize(size);
  if (recorded != fingerprint(bytes)) {
    return std::nullopt;
  }
  std::error_code read_only;
  fs::last_write_time(path, fs::file_time_type::clock::now(), read_only);
  return bytes;
}

void cache_store(const std::string& recipe, const std::string& bytes, const Context& context) {
  const double limit = size_limit();
  try {
    if (context.cache.folder.empty()) {
      throw EnvironmentError("HOME is not set");
    }
    std::error_code reported_by_the_write;
    fs::create_directories(context.cache.folder, reported_by_the_write);
    const fs::path path = entry_path(recipe, context);
    write_atomically(path, bytes + fingerprint(bytes));
    evict(path, limit);
  } catch (const std::runtime_error& error) {
    const std::string message = "the compiled kernel cannot be kept (" + std::string(error.what()) +
                                "); set EPISWEEP_CACHE to a folder that you can write";
    if (context.cache.required) {
      throw EnvironmentError(message);
    }
    if (!context.cache.has_warned->exchange(true)) {
      context.warn(Concern::machine, message);
    }
  }
}

}  // namespace episweep
