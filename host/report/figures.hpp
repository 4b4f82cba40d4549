// The figures that a result calls for.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "host/report/document.hpp"
#include "host/report/plots.hpp"
#include "host/report/result_view.hpp"

namespace episweep {

/// A section shows this many outputs or trajectories at most, which bounds the page's size.
constexpr std::size_t most_columns_shown = 8;

/// A value of an output that is drawn as a line.
struct Level {
  std::size_t column;
  double value;
  std::string label;
};

/// Those that are asked for as OUTPUT=VALUE, and 1 for each R0.
std::vector<Level> levels_to_draw(const ResultView& view, const std::vector<Span>& contours,
                                  const Context& context);

/// Those that are not drawn as groups.
std::vector<std::size_t> shown_columns(const ResultView& view, Role role);

/// A line along `axis` for each point of a contrast.
Figure along_axis(ResultView& view, std::size_t axis, const std::string& name, const Words& words,
                  const std::vector<double>& rules,
                  const std::function<Estimate(std::uint64_t point)>& value_at);

/// Over the first two axes of the grid that are free: a map without values, and any values for it.
HeatMap map_of_axes(const ResultView& view);
std::vector<double> cells_of_map(const ResultView& view,
                                 const std::function<double(std::uint64_t point)>& value_at);

/// A grey line behind the trajectories.
struct Backdrop {
  std::string label;
  std::string caption;
  std::map<std::size_t, std::vector<double>> lines;  // by column, at every time
};

Figures trajectory_figures(ResultView& view, const Backdrop& backdrop = {});
/// Against each axis of the grid; or, without one, by scenario.
Figures output_figures(ResultView& view, const std::vector<Level>& levels);
Figures heat_maps(ResultView& view, const std::vector<Level>& levels);
/// The share of failed rows along each axis of the grid.
Figures failure_figures(ResultView& view);

}  // namespace episweep
