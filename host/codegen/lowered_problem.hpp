// A problem with everything that code is written from: its system, and what its method needs of
// that.
#pragma once

#include <cstddef>
#include <vector>

#include "host/codegen/arrays/packing.hpp"
#include "host/codegen/recurrences.hpp"
#include "host/model/algebra/shapes.hpp"
#include "host/problem/system.hpp"

namespace episweep {

/// Making one finds the last faults that a problem can have. It does not depend on the target.
struct LoweredProblem {
  explicit LoweredProblem(Problem given);

  /// Whether most of its states are in arrays of three or more.
  [[nodiscard]] bool has_groups() const;

  /// Whether following its outputs and switches is a small part of a step.
  [[nodiscard]] bool has_few_watches() const {
    return 10 * system.watches.size() < system.rates.size();
  }

  Problem problem;
  System system;              // with coefficients first in its rates
  std::vector<Items> arrays;  // of states, as the model declares them
  NodeId zero;
  NodeId one;
  NodeIds rate_sizes;         // of their terms, which sets their rounding errors
  std::vector<Shape> shapes;  // of the rates and of what is watched
  NodeId may_dip = 0;         // 0 in the rows whose `nonnegative` states cannot go below zero
  NodeId most_rate = 0;       // of all the flows together over a window, if gillespie needs that
  Recurrences recurrences;
  bool can_mix = false;        // whether msdtm may use float32 for its high terms
  std::size_t operations = 0;  // of a step of msdtm at its usual order, or else of rk4
  bool looped = false;  // whether it is too large to unroll, so that its equations become loops
  bool scaled = true;   // whether series are in a unit of time near the step
  NodeIds slopes;  // of the rates, as [rate][state] and then by the time, if the method needs them
  NodeIds resting_starts;
  NodeIds resting_slopes;  // of the resting rates: the sizes of their terms, and then [rate][state]
};

/// The order of MS-DTM: the user's, or else the one that suits the tolerance.
int usual_order(const Solver& solver);

}  // namespace episweep
