// All that the program writes to stderr: messages, and the progress of a run.
#pragma once

#include <string>

#include "host/support/context.hpp"

namespace episweep::cli {

void print_note(const std::string& text);
void print_diagnostic(const Diagnostic& one);

/// A bar on a terminal, and a line now and then in a log.
class ProgressPrinter {
 public:
  void operator()(const Progress& progress);

 private:
  double next_line_ = 5;  // seconds
};

}  // namespace episweep::cli
