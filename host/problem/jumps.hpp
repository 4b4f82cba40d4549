// A model's flows as the events of a random row.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "host/model/binding.hpp"
#include "host/problem/problem.hpp"

namespace episweep {

struct Jump {
  NodeId rate = 0;
  std::vector<std::pair<std::size_t, int>> changes;  // of the model's states
  std::vector<std::pair<std::size_t, NodeId>>
      tallies;  // the integrals that it adds to, and how much
};

class JumpLowering {
 public:
  /// Fails if the model cannot be solved so. The binding has the problem's inputs.
  JumpLowering(const Problem& problem, Binding& binding, Binding::Namer namer);

  /// In the result, named flows are leaves that stand for their events.
  NodeId counting(const Syntax& integrand);

  /// Lets the flows in such an integrand add to a state. Returns what is left to integrate over
  /// time.
  NodeId tally(NodeId integrand, std::size_t state);

  std::vector<Jump> jumps;

 private:
  /// The factor of each flow's leaf. Under no leaf stands the rest.
  using Terms = std::map<std::optional<std::size_t>, NodeId>;

  std::optional<Terms> terms_of(NodeId root);

  Graph& graph_;
  Binding counting_;
  std::vector<std::vector<std::size_t>> named_;  // the jumps that each leaf stands for
};

}  // namespace episweep
