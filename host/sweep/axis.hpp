// An axis of the grid, or the saved times: a list of values or an evenly spaced range.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/sweep/document.hpp"
#include "kernels/draws/design.hpp"

namespace episweep {

struct Axis {
  std::string name;
  kernel::InputRule rule{};
  std::vector<double> values;  // empty for a range too long to list
  bool geometric = false;

  [[nodiscard]] double at(std::uint64_t position) const;

  /// The least and the greatest value.
  [[nodiscard]] std::pair<double, double> ends() const;
};

Axis listed_axis(std::string name, std::vector<double> values);

/// Reads `[1, 2]` or `{ from, to, count, log }`, or `{ from, to, step }`.
Axis read_axis(std::string name, const Value& value, std::uint64_t most);

/// The same, as its least and its greatest value alone. A range then needs no count.
Axis read_ends_of_axis(std::string name, Value value);

/// The nearest number of 15 significant digits, so that 3*0.1 is the 0.3 that users look for.
double tidied(long double value);

}  // namespace episweep
