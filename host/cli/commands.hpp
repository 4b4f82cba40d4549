// The program's commands. Each is defined in the file of its name under commands/.
#pragma once

#include "host/cli/command.hpp"

namespace episweep::cli {

Command check_command();
Command compare_command();
Command compile_command();
Command doctor_command();
Command export_command();
Command init_command();
Command merge_command();
Command models_command();
Command run_command();
Command series_command();
Command solve_command();

/// In the order of the help.
inline std::vector<Command> all_commands() {
  return {run_command(),    solve_command(),  series_command(), compare_command(),
          models_command(), init_command(),   check_command(),  compile_command(),
          doctor_command(), export_command(), merge_command()};
}

}  // namespace episweep::cli
