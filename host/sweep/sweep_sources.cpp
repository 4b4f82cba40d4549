// Where the text of a sweep comes from.
#include <fmt/format.h>

#include <filesystem>
#include <system_error>

#include "host/support/embedded.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {

SweepSources find_sweep(const std::string& name) {
  if (is_inline_text(name)) {
    return {inline_source("sweep.toml", name, limits::text_bytes), "", nullptr, nullptr};
  }
  const std::filesystem::path path(name);
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) {
    if (const auto text = embedded_text("sweeps/" + name + ".toml")) {
      return {.sweep = make_source(name + ".toml", *text), .is_shipped = true};
    }
  }
  if (!std::filesystem::exists(path, unknown) && !unknown) {
    const Names shipped = embedded_names("sweeps");
    throw InputError(
        "there is no sweep file or shipped study '" + name + "': " +
        suggestion(name, shipped, "give a sweep file's path, or one of " + joined(shipped)));
  }
  if (path.extension() == ".model") {
    throw InputError(fmt::format(
        "'{0}' is a model, not a sweep; `episweep init {0}` prints a sweep to start from", name));
  }
  return {read_source(path, "sweep file"), path.parent_path(), nullptr, nullptr};
}

}  // namespace episweep
