// Which states an event moves people between, so that a random row can round them together.
#pragma once

#include <cstddef>
#include <vector>

#include "host/problem/problem.hpp"
#include "host/problem/triggers.hpp"

namespace episweep {

/// Each list has states whose total the event keeps, or else one count.
using MovedTogether = std::vector<std::vector<std::size_t>>;

/// A state that no flow changes is listed only where it takes in what counts give up. It goes by
/// the event's values at random arguments, and so by no spelling.
MovedTogether moved_together(Graph& graph, const Problem& problem, const Trigger& event);

}  // namespace episweep
