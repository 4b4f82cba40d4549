#include "host/support/context.hpp"

#include <filesystem>
#include <string>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {

void StopFlag::throw_if_requested() const {
  if (requested()) {
    throw Interrupted("interrupted; run the same command again to go on");
  }
}

std::filesystem::path usual_cache_folder() {
  if (const auto folder = environment("EPISWEEP_CACHE")) {
    return *folder;
  }
  if (const auto base = environment("XDG_CACHE_HOME")) {
    return std::filesystem::path(*base) / "episweep";
  }
  const auto home = environment("HOME");
  return home ? std::filesystem::path(*home) / ".cache" / "episweep" : std::filesystem::path();
}

void Context::note(const std::string& message) const {
  if (on_message) {
    on_message(Severity::note, message);
  }
}

void Context::warn(const std::string& message) const {
  if (on_message) {
    on_message(Severity::warning, message);
  }
}

void Context::warn_of_each(const std::vector<std::string>& messages) const {
  for (const std::string& message : messages) {
    warn(message);
  }
}

Context Context::on_cpu() const {
  Context copy = *this;
  copy.target = Target::cpu;
  copy.devices.clear();
  return copy;
}

}  // namespace episweep
