// Sweeps that the program makes from a user's, for the engine to solve like any other.
#pragma once

#include <string>

#include "host/sweep/sweep.hpp"

namespace episweep {

/// Of a fit. Its one output is the log likelihood. Its times are the start, and then the data's.
Sweep likelihood_sweep(Sweep fit);

/// Takes the model's states through some time, with `every` events that have no first round.
/// Its inputs are the sweep's, then every state's value at the start, then a factor for the new
/// infections, and then the time at which its outputs give the states.
Sweep period_map_sweep(Sweep sweep);

/// No model can have these names.
inline std::string restart_input(const std::string& state) { return "#" + state; }
constexpr const char* infection_factor_input = "##factor";
constexpr const char* stop_time_input = "##time";

}  // namespace episweep
