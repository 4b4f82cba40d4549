// Finds the events whose conditions differ only in a number, as those of a timetable do.
//
// Such events are met in the order of their numbers. So one switch can follow them all, and a step
// or a stop costs no more for their being many.
#pragma once

#include <cstddef>
#include <vector>

#include "host/problem/triggers.hpp"

namespace episweep {

/// Each of its events fires when the subject rises to a height, or if `strict` above it.
struct Ladder {
  NodeId subject = 0;  // it never jumps
  bool strict = false;
  std::vector<double> heights;      // rising
  std::vector<double> counts;       // of the events below each height, and then of all
  std::vector<std::size_t> events;  // by their heights, and then as they are written
  NodeId level = 0;                 // once it is held, how many of them are met
};

/// The events that join a ladder are left with a level of 0.
std::vector<Ladder> take_ladders(Graph& graph, std::vector<Trigger>& triggers, bool states_jump);

}  // namespace episweep
