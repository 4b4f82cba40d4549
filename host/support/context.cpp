#include "host/support/context.hpp"

#include <algorithm>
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
  if (on_note) {
    on_note(message);
  }
}

void Context::tell(const Diagnostics& diagnostics) const {
  for (const Diagnostic& one : diagnostics) {
    if (on_diagnostic && !one.text.empty()) {
      on_diagnostic(one);
    }
  }
}

void Context::warn_of_each(Concern kind, const std::vector<std::string>& texts) const {
  for (const std::string& text : texts) {
    warn(kind, text);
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

DiagnosticLog::DiagnosticLog(Context& context) : context_(context), outer_(context.on_diagnostic) {
  context.on_diagnostic = [this](const Diagnostic& one) {
    const std::scoped_lock lock(mutex_);
    if (std::ranges::count(told_, one.text, &Diagnostic::text) == 0) {
      told_.push_back(one);
      outer_ ? outer_(one) : void();
    }
  };
}

Diagnostics DiagnosticLog::lasting() const {
  const std::scoped_lock lock(mutex_);
  Diagnostics kept = told_;
  std::erase_if(kept, [](const Diagnostic& one) { return one.kind >= Concern::version; });
  return kept;
}

}  // namespace episweep
