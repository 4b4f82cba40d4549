// The equations that a row follows after its end, to the equilibrium that equilibrium(x) asks for.
#pragma once

#include <cstddef>
#include <vector>

#include "host/model/binding.hpp"

namespace episweep {

/// It holds only the states that those outputs depend on, so a counter need not come to rest. Its
/// nodes number the states in its own order.
struct Resting {
  std::vector<std::size_t> states;  // among the model's
  NodeIds rates;                    // as they are once every switch in time has passed
  NodeIds conditions;               // which hold in the rows whose span has passed those switches

  /// The value of `argument` at the equilibrium. It adds the states that this needs, and fails if
  /// their equations never cease to change.
  NodeId value_of(const Syntax& argument, Binding& binding, double end);

  /// Of the row's final states, or NaN where a condition fails.
  [[nodiscard]] NodeIds starts(Graph& graph) const;
};

}  // namespace episweep
