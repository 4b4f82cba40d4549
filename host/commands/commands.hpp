// The commands that the program and the Python package share. Each is in the file of its name.
#pragma once

#include <vector>

#include "host/studies/studies.hpp"

namespace episweep {

Command compile_command();
Command equilibria_command();
Command forecast_command();
Command import_command();
Command merge_command();
Command report_command();
Command run_command();
Command status_command();
Command submit_command();

/// In the order of the help.
inline std::vector<Command> all_commands() {
  std::vector<Command> all = all_studies();
  all.insert(all.begin() + 1, forecast_command());
  all.insert(all.begin(), run_command());
  all.insert(all.end(), {equilibria_command(), report_command(), import_command(),
                         compile_command(), submit_command(), merge_command(), status_command()});
  return all;
}

}  // namespace episweep
