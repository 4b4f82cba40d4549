// The studies. Each is in the file of its name, with its flags.
#pragma once

#include "host/interface/command.hpp"

namespace episweep {

Command check_command();
Command compare_command();
Command control_command();
Command doctor_command();
Command export_command();
Command fit_command();
Command elasticities_command();
Command frontier_command();
Command init_command();
Command models_command();
Command optimize_command();
Command r0_command();
Command sensitivity_command();
Command series_command();
Command solve_command();
Command summary_command();
Command threshold_command();

/// In the order of the help.
inline std::vector<Command> all_studies() {
  return {fit_command(),       solve_command(),    series_command(),      compare_command(),
          r0_command(),        summary_command(),  sensitivity_command(), elasticities_command(),
          threshold_command(), optimize_command(), control_command(),     frontier_command(),
          export_command(),    models_command(),   init_command(),        check_command(),
          doctor_command()};
}

}  // namespace episweep
