// How far the argument of each function may move in one step, so that no step jumps a pulse.
//
// Far from a pulse its height and all its derivatives can be below any tolerance. But whatever
// shapes it, some argument shows that it is coming: an exponent that nears zero, a denominator that
// shrinks, an angle that turns, the base of a high power that nears 1.
#pragma once

#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// In a step the argument u may change by about max(reach, share*d), where d is how far |u| is from
/// the centre.
struct Shape {
  NodeId argument;
  NodeId reach;  // fixed in time
  double share;
  double centre = 0;

  auto operator<=>(const Shape&) const = default;
};

/// Those of every function and high power in `roots` whose argument moves.
std::vector<Shape> shapes_in(Graph& graph, const NodeIds& roots);

}  // namespace episweep
