// The points of a result without rows whose samples are still coming in.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <vector>

#include "host/store/result_file.hpp"

namespace episweep {

struct OpenPoint {
  explicit OpenPoint(const SummaryPlan& plan) : sums(plan) {}

  PointSums sums;
  std::set<BlockSolver> solvers;
};

using OpenPoints = std::map<std::uint64_t, OpenPoint>;

/// As a checkpoint holds them; no bytes if there are none.
std::vector<std::byte> checkpoint_of(const OpenPoints& points);

/// None if the checkpoint is damaged, so that their rows are solved again.
OpenPoints open_points_in(const ResultFile& file);

}  // namespace episweep
