// The least value of an axis that meets a target, at each point of the other axes.
#pragma once

#include <vector>

#include "host/store/results.hpp"
#include "host/studies/table.hpp"
#include "host/support/context.hpp"

namespace episweep {

struct ThresholdOptions {
  Span over;  // the axis
  Span target;
  double probability = 0.95;
  std::vector<Span> where;
  bool refine = false;
};

Table threshold_table(const Results& results, const ThresholdOptions& options,
                      const Context& context);

}  // namespace episweep
