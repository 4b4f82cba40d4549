// The cheapest point that is enough, and which points are worth their cost.
#pragma once

#include <vector>

#include "host/analysis/optimum.hpp"
#include "host/studies/table.hpp"

namespace episweep {

/// A line for each scenario.
Table optimum_table(const Sweep& sweep, const OptimizeOptions& options, const Context& context);

/// A line for each chosen point, in order of cost.
Table frontier_table(const Results& results, const Span& cost, const Span& burden,
                     const std::vector<Span>& where, const Context& context);

}  // namespace episweep
