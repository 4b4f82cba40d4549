// Reads an axis of the grid, or the saved times.
#pragma once

#include <cstdint>
#include <string>

#include "host/design/design.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

/// Reads `[1, 2]` or `{ from, to, count, log }`, or `{ from, to, step }`.
Axis read_axis(std::string name, const Value& value, std::uint64_t most);

/// The same, as its least and its greatest value alone. A range then needs no count.
Axis read_ends_of_axis(std::string name, Value value);

/// The nearest number of 15 significant digits, so that 3*0.1 is the 0.3 that users look for.
double tidied(long double value);

}  // namespace episweep
