// How the program meets its process: the signals that stop it, and its standard descriptors.
#pragma once

#include "host/support/context.hpp"

namespace episweep::cli {

/// From now on SIGINT and SIGTERM ask the context to stop. If the work has not heeded that within a
/// second, the program ends with the same status, 3.
void stop_on_signals(const Context& context);

/// For a command that has work to keep: SIGUSR1 asks too, and all three wait for as long as it
/// takes.
void stop_patiently();

/// Opens /dev/null as any of descriptors 0 to 2 that is closed. Else a result could get that
/// number, and the log would be written over it.
void fill_standard_descriptors();

}  // namespace episweep::cli
