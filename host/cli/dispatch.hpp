// The command line: its commands, its flags and its help.
#pragma once

#include <vector>

#include "host/interface/command.hpp"

namespace episweep::cli {

Command completion_command();

/// In the order of the help.
std::vector<Command> program_commands();

/// Reads the command line and runs its command, or prints the help that it asks for.
void dispatch(int argc, const char* const* argv, Caller& caller);

}  // namespace episweep::cli
