// The map through one period, which the search for a periodic R0 solves many times.
#pragma once

#include <string>

#include "host/problem/problem.hpp"

namespace episweep {

/// Takes the model's states through some time, with `every` events that have no first round.
/// Its inputs are the problem's, then every state's value at the start, then a factor for the new
/// infections, and then the time at which its outputs give the states.
Problem period_map_of(Problem problem);

/// No model can have these names.
inline std::string restart_input(const std::string& state) { return "#" + state; }
constexpr const char* infection_factor_input = "##factor";
constexpr const char* stop_time_input = "##time";

}  // namespace episweep
