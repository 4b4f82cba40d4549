// A model's events as graph nodes.
#pragma once

#include <cstddef>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/binding.hpp"

namespace episweep {

/// The event fires each time that its level rises.
struct Trigger {
  NodeId level;
  bool scheduled;  // by `at` or `every`, which can fire at the start
  bool together;
  std::vector<std::size_t> states;
  NodeIds values;
};

/// `rounding` is the relative error that the kernel's arithmetic can leave in a time.
/// If they are `endless`, the rounds of an `every` event reach back before its first.
std::vector<Trigger> lower_events(Binding& binding, double rounding, bool endless = false);

/// All that the solution depends on: the initial values, the rates and the events.
NodeIds nodes_of_motion(Binding& binding);

}  // namespace episweep
