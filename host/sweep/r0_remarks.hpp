// What a reader must be told wherever a sweep's R0 is shown.
#pragma once

#include <string>

#include "host/sweep/sweep.hpp"
#include "host/sweep/system.hpp"

namespace episweep {

/// That R0 is taken at the start, if the model changes with time; else empty.
std::string r0_time_note(const Sweep& sweep, const System& system);

/// Where the model's `disease_free` and `infections` lines disagree with its equations: each kind
/// once, from a few rows spread through the sweep.
Names r0_warnings(const Sweep& sweep, const System& system);

/// Says both.
void tell_of_r0(const Sweep& sweep, const System& system, const Context& context);

}  // namespace episweep
