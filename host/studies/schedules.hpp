// What a result with [controls] can tell besides its rows.
#pragma once

#include <vector>

#include "host/interface/table.hpp"
#include "host/store/points.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// A line for each knot of each control, at the points that meet the conditions.
Table schedules_table(const ResultFile& results, const std::vector<Span>& conditions);

/// The trajectories at a point with every control at its default, as [trajectory][time]. Each is
/// the median over the first few samples.
std::vector<std::vector<double>> without_control(const Sweep& sweep, std::uint64_t point,
                                                 const Context& context);

}  // namespace episweep
