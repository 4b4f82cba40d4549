// Reads an axis of the grid, or the saved times.
#pragma once

#include <cstdint>
#include <string>

#include "host/design/design.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

/// Reads `[1, 2]` or `{ from, to, count, log }`, or `{ from, to, step }`.
Axis read_axis(std::string name, const Value& value, std::uint64_t most);

/// The same for a search, where a range needs no count. One of more than `most_kept` values is cut
/// down to its least and its greatest.
Axis read_searched_axis(std::string name, Value value, std::uint64_t most_kept);

/// The nearest number of 15 significant digits, so that 3*0.1 is the 0.3 that users look for.
double tidied(long double value);

}  // namespace episweep
