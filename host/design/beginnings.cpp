#include "host/design/beginnings.hpp"

#include <cmath>
#include <cstddef>
#include <string>
#include <utility>

namespace episweep {
namespace {

std::vector<std::uint64_t> axis_sizes(const Design& design) {
  std::vector<std::uint64_t> sizes(design.first_grid_axis(), design.scenarios.size());
  for (const Axis& axis : design.grid) {
    sizes.push_back(axis.rule.count);
  }
  return sizes;
}

bool has_axis(AxisSet axes, std::size_t axis) { return (axes >> axis) % 2 != 0; }

}  // namespace

std::uint64_t rows_a_beginning(const Design& design, AxisSet late) {
  const std::vector<std::uint64_t> sizes = axis_sizes(design);
  std::uint64_t rows = 1;
  for (std::size_t axis = 0; axis < sizes.size(); ++axis) {
    rows *= has_axis(late, axis) ? sizes[axis] : 1;
  }
  return rows;
}

Design design_of_beginnings(Design design, AxisSet late) {
  const Baseline baseline = std::exchange(design.baseline, {}).value_or(Baseline{});
  if (!design.scenarios.empty() && has_axis(late, 0)) {
    Scenario one = design.scenarios[baseline.scenario.value_or(0)];
    for (const std::string& name : design.scenario_inputs()) {
      one.values.try_emplace(name, std::nan(""));
    }
    design.scenarios = {one};
  }
  for (std::size_t i = 0; i < design.grid.size(); ++i) {
    if (Axis& axis = design.grid[i]; has_axis(late, design.first_grid_axis() + i)) {
      axis = listed_axis(axis.name,
                         {baseline.values.contains(i) ? baseline.values.at(i) : axis.at(0)});
    }
  }
  return design;
}

BeginningNumbers::BeginningNumbers(const Design& design, AxisSet late) {
  const std::vector<std::uint64_t> sizes = axis_sizes(design);
  std::uint64_t stride = design.rows();
  for (std::size_t axis = 0; axis < sizes.size(); ++axis) {
    const bool follows = !late_.empty() && late_.back().stride == stride;
    stride /= sizes[axis];
    if (has_axis(late, axis) && follows) {
      late_.back() = {stride, late_.back().count * sizes[axis]};
    } else if (has_axis(late, axis)) {
      late_.push_back({stride, sizes[axis]});
    }
  }
}

std::uint64_t BeginningNumbers::of_row(std::uint64_t row) const {
  for (const auto [stride, count] : late_) {
    row = row / (stride * count) * stride + row % stride;
  }
  return row;
}

void BeginningNumbers::add_needed(RowRange rows, RangeSet& needed) const {
  // Within one turn of the fastest late axis, the beginnings only repeat.
  const auto [stride, count] = late_.back();
  for (std::uint64_t row = rows.first; row < rows.end();) {
    const std::uint64_t end = std::min(rows.end(), (row / (stride * count) + 1) * stride * count);
    for_each_run({row, std::min(stride, end - row)}, [&](RowRange run) { needed.add(run); });
    row = end;
  }
}

}  // namespace episweep
