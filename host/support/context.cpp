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

double Progress::share_done() const {
  return stage.empty() ? static_cast<double>(resumed + solved) / static_cast<double>(rows) : share;
}

std::string Progress::text() const {
  if (!stage.empty() || solved == 0) {
    return stage;
  }
  const double rate = static_cast<double>(solved) / seconds;
  return count_text(static_cast<std::uint64_t>(rate)) + " rows/s  " +
         duration_text(static_cast<double>(rows - resumed - solved) / rate) + " left";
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

void Context::caveat(const std::string& message) const {
  if (on_message) {
    on_message(Severity::caveat, message);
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

void Context::report_now_and_then(Progress& progress, double seconds) const {
  if (on_progress && seconds >= progress.seconds + 0.1) {
    progress.seconds = seconds;
    on_progress(progress);
  }
}

void Context::report_end(Progress progress) const {
  if (on_progress) {
    progress.ended = true;
    progress.share = 1;
    on_progress(progress);
  }
}

Context Context::on_cpu() const {
  Context copy = *this;
  copy.target = Target::cpu;
  copy.devices.clear();
  return copy;
}

}  // namespace episweep
