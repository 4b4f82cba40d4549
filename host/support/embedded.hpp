// The kernels, models and studies that are built into the program.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "host/support/text.hpp"

namespace episweep {

struct EmbeddedFile {
  std::string_view path;  // as in the source tree
  std::string_view text;
};

/// Defined by the file that cmake/embed.cmake writes.
std::span<const EmbeddedFile> embedded_files();

std::optional<std::string_view> embedded_text(std::string_view path);

/// The names of a folder's files, without their extension, in order.
Names embedded_names(std::string_view folder);

}  // namespace episweep
