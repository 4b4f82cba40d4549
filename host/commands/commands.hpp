// The commands that the program and the Python package share. Each is in the file of its name.
#pragma once

#include <vector>

#include "host/commands/command.hpp"

namespace episweep::commands {

Command check_command();
Command compare_command();
Command compile_command();
Command doctor_command();
Command equilibria_command();
Command export_command();
Command fit_command();
Command frontier_command();
Command import_command();
Command init_command();
Command merge_command();
Command models_command();
Command optimize_command();
Command r0_command();
Command report_command();
Command run_command();
Command sensitivity_command();
Command series_command();
Command solve_command();
Command status_command();
Command submit_command();
Command summary_command();
Command threshold_command();

/// In the order of the help.
inline std::vector<Command> all_commands() {
  return {run_command(),      fit_command(),      solve_command(),       series_command(),
          compare_command(),  r0_command(),       equilibria_command(),  models_command(),
          import_command(),   init_command(),     check_command(),       compile_command(),
          doctor_command(),   summary_command(),  sensitivity_command(), threshold_command(),
          optimize_command(), frontier_command(), export_command(),      report_command(),
          submit_command(),   merge_command(),    status_command()};
}

}  // namespace episweep::commands
