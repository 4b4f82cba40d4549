// The figures that a result calls for.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "host/analysis/sensitivity.hpp"
#include "host/report/study.hpp"

namespace episweep {

struct Figure {
  std::string name;  // of the file that it is saved as
  std::string svg;   // empty where the caption says why there is no picture
  std::string caption;
};

using Figures = std::vector<Figure>;

/// A section shows this many outputs or trajectories at most, which bounds the page's size.
constexpr std::size_t most_columns_shown = 8;

Figures trajectory_figures(Study& study);
/// Against each axis of the grid; or, without one, by scenario.
Figures output_figures(Study& study);
Figures heat_maps(Study& study);
Figures index_figures(Study& study, Sensitivity& sensitivity);
Figures index_over_time_figures(Study& study, Sensitivity& sensitivity);
/// The share of failed rows along each axis of the grid.
Figures failure_figures(Study& study);

}  // namespace episweep
