// A result's own rows, as a table.
#pragma once

#include <vector>

#include "host/store/results.hpp"
#include "host/studies/table.hpp"
#include "host/support/context.hpp"

namespace episweep {

struct RowsOptions {
  std::vector<Span> columns;  // after the axes; none: the outputs, or else the trajectories
  std::vector<Span> where;
  bool trajectories = false;
};

/// A line for each row; or, if a trajectory is among the columns, for each kept row and time.
Table rows_table(const Results& results, const RowsOptions& options, const Context& context);

}  // namespace episweep
