#include "host/run/progress.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "host/support/text.hpp"

namespace episweep {
namespace {

constexpr const char* clear_line = "\r\x1b[K";
constexpr std::size_t bar_width = 24;
constexpr double longest_silence = 600;

}  // namespace

Progress::Progress(std::uint64_t rows, std::uint64_t resumed)
    : rows_(rows), resumed_(resumed), on_terminal_(::isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (on_terminal_) {
    std::fputs(clear_line, stderr);
  }
}

void Progress::show(std::uint64_t newly_done) {
  const double seconds = stopwatch_.seconds();
  if (!on_terminal_ && seconds < next_line_) {
    return;
  }
  next_line_ = seconds + std::min(seconds, longest_silence);
  const std::uint64_t done = resumed_ + newly_done;
  const double share = static_cast<double>(done) / static_cast<double>(rows_);
  const double rate = static_cast<double>(newly_done) / seconds;
  std::string bar(static_cast<std::size_t>(share * bar_width), '#');
  bar.resize(bar_width, '.');
  std::string line = fmt::format("[{}] {:3.0f}%", bar, std::floor(100 * share));
  if (newly_done > 0) {
    line += fmt::format("  {} rows/s  {} left", count_text(static_cast<std::uint64_t>(rate)),
                        duration_text(static_cast<double>(rows_ - done) / rate));
  }
  std::fputs((on_terminal_ ? clear_line + line : line + "\n").c_str(), stderr);
}

}  // namespace episweep
