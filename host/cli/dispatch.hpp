// The command line: its commands, its flags and its help.
#pragma once

#include <vector>

#include "host/commands/command.hpp"

namespace episweep::cli {

commands::Command completion_command();

/// In the order of the help.
std::vector<commands::Command> program_commands();

/// Reads the command line and runs its command, or prints the help that it asks for.
void dispatch(int argc, const char* const* argv, commands::Caller& caller);

}  // namespace episweep::cli
