// Every branch of a model's equilibria over a range of one parameter, and what they mean for
// control.
#pragma once

#include <vector>

#include "host/analysis/continuation.hpp"

namespace episweep {

struct Diagram {
  ParameterRange range;
  bool has_r0 = false;
  Places infected;
  std::vector<Branch> branches;  // the disease-free one first, which is empty if cases are imported
  Names findings;                // in words: each bifurcation
  std::string needed;            // how far R0 must fall, if below 1 is not enough
  Names remarks;
  Names warnings;

  /// Whether there is an R0, and the parameter changes it.
  [[nodiscard]] bool r0_varies() const;
};

/// Branches are sought from a dozen values in the range, and from both sides of each point at which
/// one may begin. A closed one that lies between two of those values is missed.
Diagram find_bifurcations(const Model& model, Assignments settings, double start,
                          const ParameterRange& range, const Context& context);

}  // namespace episweep
