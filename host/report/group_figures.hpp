// The figures of a result's arrays, which show all their groups together.
#pragma once

#include "host/analysis/sensitivity.hpp"
#include "host/report/figures.hpp"

namespace episweep {

/// A line for each group if there are few, and else a heat map of group against time.
Figures group_trajectory_figures(ResultView& view);

/// The value in each group, and a heat map of group against the first axis of the grid.
Figures group_output_figures(ResultView& view);

/// The leading index in each group, for the parameters that matter most.
Figures group_index_figures(ResultView& view, Sensitivity& sensitivity);

}  // namespace episweep
