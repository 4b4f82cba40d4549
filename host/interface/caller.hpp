// Whoever has asked for a command: the command line, or Python.
#pragma once

#include <cstdio>
#include <functional>
#include <string_view>

#include "host/interface/table.hpp"
#include "host/support/context.hpp"

namespace episweep {

using TextWriter = std::function<void(std::string_view text)>;

/// Returns once the system has the text.
void write_to(std::FILE* file, std::string_view text);

/// `aligned` for people; else as CSV, with digits that read back as the same number.
void write_table(const Table& table, const TextWriter& write, bool aligned);

/// A context that also takes a command's answer.
struct Caller : Context {
  TextWriter print;
  std::function<void(const Table&)> show;
  bool reads_a_terminal = false;  // whether people, and not programs, read what is written
  std::filesystem::path program;  // the `episweep` that a batch job can start

  /// From this call on, stopping the work is better than ending the process.
  std::function<void()> before_writing_a_result = [] {};
};

}  // namespace episweep
