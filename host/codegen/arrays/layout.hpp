// Where a kernel keeps each state, input, watch, event and output of a problem.
//
// A large model's lie in arrays of like elements, in an order of their own. A small model's lie as
// they are numbered, each by itself.
#pragma once

#include <cstddef>
#include <vector>

#include "host/codegen/arrays/likeness.hpp"
#include "host/codegen/arrays/packer.hpp"
#include "host/codegen/kernel_plan.hpp"

namespace episweep {

struct Layout {
  Layout(const LoweredProblem& lowered, const KernelPlan& plan);

  /// Of items whose keys are equal, those with like nodes go together.
  [[nodiscard]] std::vector<Items> arranged(
      const Items& items, const KeyOf& key_of,
      const std::function<NodeId(std::size_t)>& node_of) const;

  /// `count` items in their own order.
  [[nodiscard]] Packing in_order(std::size_t count) const;

  std::size_t team;
  bool looped;
  Likeness likeness;

  Packing states;
  std::size_t own_packs = 0;
  std::size_t incidence_packs = 0;

  std::vector<Items> switches;  // each depends only on the arrays before it
  Packing slots;
  Packing edges;
  Packing watches;  // the edges last
  Packing probes;
  Packing outputs;
  Packing streams;
  Packing columns;  // of a fit's data, with its streams first
  Packing saved;    // of a fit, as [term][stream]
  Packing events;   // the ladders last, numbered on from the triggers
  std::vector<Items> shapes;

 private:
  void place_states(const LoweredProblem& lowered, bool as_numbered);
  void place_switches(const System& system);
  void place_watches(const LoweredProblem& lowered);
  void place_saved(const LoweredProblem& lowered);
  void place_events(const System& system);
};

}  // namespace episweep
