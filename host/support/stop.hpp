// The program-wide request to stop, which a signal or a failing thread raises.
#pragma once

namespace episweep {

/// From now on SIGINT, SIGTERM and SIGUSR1 request a stop and do not end the program.
void stop_on_signals();

void request_stop();
bool stop_requested();
void throw_if_stopped();

/// For compiled kernels, which read it atomically.
const int* stop_flag();

}  // namespace episweep
