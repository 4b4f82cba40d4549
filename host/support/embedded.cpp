#include "host/support/embedded.hpp"

#include <algorithm>
#include <filesystem>

namespace episweep {

std::optional<std::string_view> embedded_text(std::string_view path) {
  const auto files = embedded_files();
  const auto found = std::ranges::find(files, path, &EmbeddedFile::path);
  return found == files.end() ? std::nullopt : std::optional(found->text);
}

Names embedded_names(std::string_view folder) {
  Names names;
  for (const auto& file : embedded_files()) {
    const std::filesystem::path path(file.path);
    if (path.parent_path() == folder) {
      names.push_back(path.stem().string());
    }
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace episweep
