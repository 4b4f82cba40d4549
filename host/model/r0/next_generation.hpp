// The graph of a model's disease-free state and next-generation matrix, from which R0 follows.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/binding.hpp"
#include "host/model/model.hpp"

namespace episweep {

/// In these nodes, state i is the ith of the `unknown` states, and the time is the start.
struct NextGeneration {
  std::vector<std::size_t> unknown;  // the uninfected states whose steady values R0 needs
  NodeIds starts;                    // their initial values
  NodeIds flow;                      // their rates without disease, then the Jacobian of those
  std::size_t infected = 0;          // those with new infections come first
  std::size_t entries = 0;           // how many those are
  NodeIds matrices;                  // F as [entry][infected], then V as [infected][infected]
  bool uses_time = false;
};

/// Fails, pointing at `use`, if the model lacks the statements or its disease-free state is not
/// unique.
NextGeneration next_generation(Binding& binding, const Span& use);

/// An infected state that changes even when no one is infected, as with imported cases.
std::optional<std::size_t> imported_state(Binding& binding);

/// The values that the model's statements give to states without disease: 0 to the infected and to
/// those that start at 0 and then have no rate, and its value to one with a `disease_free` line.
std::map<std::size_t, NodeId> known_disease_free(Binding& binding, const Span& use);

}  // namespace episweep
