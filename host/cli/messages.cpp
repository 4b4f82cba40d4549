#include "host/cli/messages.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <string>

#include "host/support/options.hpp"
#include "host/support/text.hpp"

namespace episweep::cli {
namespace {

constexpr const char* clear_line = "\r\x1b[K";
constexpr std::size_t bar_width = 24;
constexpr double longest_silence = 600;

}  // namespace

void print_note(const std::string& text) { std::fputs((with_flags(text) + "\n").c_str(), stderr); }

void print_diagnostic(const Diagnostic& one) {
  print_note((one.is_caveat ? "" : "warning: ") + one.text);
}

void ProgressPrinter::operator()(const Progress& progress) {
  const bool on_terminal = ::isatty(STDERR_FILENO) != 0;
  if (progress.ended) {
    std::fputs(on_terminal ? clear_line : "", stderr);
    return;
  }
  if (!on_terminal && progress.seconds < next_line_) {
    return;
  }
  next_line_ = progress.seconds + std::min(progress.seconds, longest_silence);
  const double share = progress.share_done();
  std::string bar(static_cast<std::size_t>(share * bar_width), '#');
  bar.resize(bar_width, '.');
  std::string line = fmt::format("[{}] {:3.0f}%", bar, std::floor(100 * share));
  line += progress.text().empty() ? "" : "  " + progress.text();
  std::fputs((on_terminal ? clear_line + line : line + "\n").c_str(), stderr);
}

}  // namespace episweep::cli
