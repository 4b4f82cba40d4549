// Adds the variational equations to a system, so that a row also follows one small change.
//
// The span is cut into segments, at the knots of the paths. At the start of each, a row's tangent
// is seeded afresh in one direction: that of a state, of an input, or of a path's value or slope
// over that segment. The rows of all the directions give each segment's Jacobian, and the host
// chains those backwards (see engine/gradients.hpp). So the rows are no more for more pieces.
//
// A tangent is kept as the state plus its change. It then has a state's size, and the solver holds
// it to a state's tolerance.
#pragma once

#include <cstddef>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/problem/problem.hpp"

namespace episweep {

struct System;

/// The last two inputs of a problem with tangents: the number of the row's direction, and about how
/// much its input or path may change. The last path, if there are any, counts the segments.
constexpr const char* direction_input = "(direction)";
constexpr const char* seed_input = "(seed)";
constexpr const char* segment_path = "(segment)";

/// The end of the last segment. It is past any span, and finite as all that a row holds must be.
constexpr double never_ending = 1e100;

/// Directions are numbered: the states, the inputs, and then each path's value and slope.
struct Directions {
  std::size_t states = 0;
  std::size_t inputs = 0;
  std::size_t paths = 0;

  [[nodiscard]] std::size_t of_input(std::size_t place) const { return states + place; }
  [[nodiscard]] std::size_t of_value(std::size_t path) const { return of_input(inputs) + 2 * path; }
  [[nodiscard]] std::size_t of_slope(std::size_t path) const { return of_value(path) + 1; }
};

/// Changes are for a unit of the row's direction.
struct Tangents {
  Directions directions;
  std::size_t watches = 0;  // that are no edges

  // At a stop, a state holds how much later it comes, and tangents are of the states at that time.
  std::size_t delay_state = 0;
  NodeId delay = 0;
  NodeIds entering;  // all the states then, where `delay_state` has said whether an edge was met
  NodeIds leaving;   // and once it has passed
  NodeIds seeded;    // and at a segment's start
  NodeId segment = 0;
  NodeId segment_end = 0;  // counted from the start. The last path holds it in place of a slope

  NodeIds of_states;
  NodeIds of_watches;
  NodeIds of_watched_times;  // of a top or a crossing within a step
  NodeIds of_observed;       // like System::saved

  /// What the outputs are made of besides peaks and their times. Each has three nodes: its value,
  /// its change, and the segment in which that was read. Each watch's time comes after them all.
  NodeIds readings;

  /// The outputs again. Their inputs are the readings, and then each watch's peak and time.
  NodeIds outputs;

  /// How many numbers a row writes at the end of each segment: see kernels/outputs/tangents.hpp.
  [[nodiscard]] std::size_t record() const { return of_states.size() + 3 * watches + 1; }
};

/// Once its switches are held.
void add_tangents(const Problem& problem, System& system);

}  // namespace episweep
