// A user's file as bytes, after any gzip compression is undone.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace episweep {

/// The most bytes that a kind of file may have, before unpacking and after.
struct SizeLimit {
  std::string_view what;  // such as "data table"
  std::size_t bytes;

  void check(std::size_t size, const std::string& name) const;
};

/// Bytes that are not gzipped stay as they are.
std::string unpacked(std::string bytes, const std::string& name, SizeLimit limit);

std::string read_unpacked(const std::filesystem::path& path, SizeLimit limit);

}  // namespace episweep
