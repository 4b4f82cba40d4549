// Finds the beginning whose sharing spares a design the most work.
#pragma once

#include <optional>

#include "host/codegen/lowered_problem.hpp"
#include "host/design/beginnings.hpp"

namespace episweep {

struct Forking {
  Fork fork;
  AxisSet late = 0;      // the axes that are proved to have no effect before it
  double work_left = 1;  // as a share, if every stretch of the span takes as much as any other
};

/// None if too little would be spared. It depends on the sweep alone, so that every shard and every
/// back end shares the same.
std::optional<Forking> best_forking(const LoweredProblem& lowered, const Design& design);

}  // namespace episweep
