// Proves that some of a problem's inputs can have had no effect by a given time.
//
// It bounds every expression over all rows and all the times until then. An input then has no
// effect through a term that is bound to be zero, such as one behind a switch that cannot yet have
// turned, or one of a state that is still empty. What cannot be proved counts as an effect.
#pragma once

#include <cstdint>
#include <span>

#include "host/model/algebra/intervals.hpp"
#include "host/problem/system.hpp"

namespace episweep {

/// A bit for each of some groups of inputs.
using InputGroups = std::uint32_t;

struct BoundedInput {
  Bounds bounds;  // over all rows
  InputGroups group = 0;
};

struct Influence {
  InputGroups on_results = 0;  // the states, and all that is gathered or saved
  InputGroups on_steps = 0;    // where the steps end, which moves results only by their error
};

/// The fork's window must be this wide, in parts of which the proof allows for rounding.
double width_of_fork(const Problem& problem, double clock);

/// The groups that may have had an effect on a row that has come to the fork, and has not yet taken
/// its stop there. `steering` is what the method reads, beyond the system, to choose its steps.
Influence influence_before(Fork fork, const Problem& problem, const System& system,
                           std::span<const BoundedInput> inputs, const NodeIds& steering);

}  // namespace episweep
