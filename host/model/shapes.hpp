// How far the argument of each function may move in one step, so that no step jumps a pulse.
//
// Far from a pulse its height and all its derivatives can be below any tolerance. But whatever
// shapes it, some argument shows that it is coming: an exponent that nears zero, a denominator that
// shrinks, an angle that turns.
#pragma once

#include <vector>

#include "host/model/graph.hpp"

namespace episweep {

/// In a step the argument u may change by about max(reach, share*|u|).
struct Shape {
  NodeId argument;
  double reach;
  double share;

  bool operator==(const Shape&) const = default;
};

/// Those of every function in `roots` whose argument moves.
std::vector<Shape> shapes_in(const Graph& graph, const NodeIds& roots);

}  // namespace episweep
