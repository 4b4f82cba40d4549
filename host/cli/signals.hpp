// Lets a command that writes a result stop without losing its work.
#pragma once

#include "host/support/context.hpp"

namespace episweep::cli {

/// From now on SIGINT, SIGTERM and SIGUSR1 ask the context to stop, and do not end the program.
void stop_on_signals(const Context& context);

}  // namespace episweep::cli
