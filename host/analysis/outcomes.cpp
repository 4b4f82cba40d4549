#include "host/analysis/outcomes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "host/analysis/design_warnings.hpp"
#include "host/run/describe.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t most_groups = 10'000;

/// The inputs that act on the solution.
std::set<std::size_t> inputs_that_move(const Problem& problem) {
  Graph graph;
  Binding binding(*problem.model, graph, problem.start);
  bind_inputs(problem, binding);
  std::set<std::size_t> inputs;
  for (const NodeId id : graph.needed_by(nodes_of_motion(binding))) {
    graph[id].op == Op::input ? void(inputs.insert(graph[id].index)) : void();
  }
  return inputs;
}

std::optional<std::uint64_t> position_of(const Axis& axis, double value) {
  for (std::uint64_t position = 0; position < axis.rule.count; ++position) {
    if (axis.at(position) == value) {
      return position;
    }
  }
  return std::nullopt;
}

}  // namespace

Outcomes::Outcomes(const ResultFile& studied, const Span& cost, const Span& burden)
    : results(studied), sweep(recorded_sweep(studied.description())), draws_(sweep.design) {
  FormulaReader reader(sweep.problem, false);
  cost_ = reader.number(cost);
  burden_ = reader.number(burden);
  noises_ = noise_of(results, sweep);
  for (const auto& [formula, text] : {std::pair(&cost_, &cost), {&burden_, &burden}}) {
    if (!follows_from_means(*formula, sweep.design)) {
      results.description().need_rows(fmt::format("the mean of '{}'", trimmed(text->text())),
                                      "make it one of the [outputs]");
    }
  }
}

std::uint64_t Outcomes::left_out_of_means(std::uint64_t point) const {
  const Description& description = results.description();
  if (description.has_rows) {
    return 0;
  }
  std::set<std::size_t> used;
  for (const Formula* formula : {&cost_, &burden_}) {
    std::ranges::copy(formula->outputs(), std::inserter(used, used.end()));
  }
  const double solved = results.read_point(description.status_column(), point)[kernel::ok];
  auto present = static_cast<double>(description.samples);
  for (const std::size_t output : used) {
    present = (*summarised(results, output, point, 0).summary)[Statistic::count];
    if (present > 0 && present < solved && used.size() > 1) {
      description.need_rows("'" + description.columns[output].name +
                            "' is NaN in some rows, and leaving those out of the other means");
    }
  }
  return description.samples - static_cast<std::uint64_t>(present);
}

bool Outcomes::Values::has(std::size_t row) const {
  return std::isfinite(cost.values[row]) && std::isfinite(burden.values[row]);
}

Outcomes::Values Outcomes::of(RowRange rows) const {
  return {values_with_errors(cost_, results, draws_, rows, noises_),
          values_with_errors(burden_, results, draws_, rows, noises_)};
}

std::vector<Points> Outcomes::rivals(const Points& points, const std::vector<std::size_t>& by,
                                     const Context& context) const {
  const Design& design = sweep.design;
  double groups = 1;
  for (const std::size_t axis : by) {
    groups *= static_cast<double>(results.description().axes[axis].size);
  }
  if (points.count() > limits::compared_points || groups > most_groups) {
    throw InputError("a frontier compares " + counted(limits::compared_points, "point") +
                     " at most, in " + counted(most_groups, "group") + "; choose fewer with " +
                     option("where"));
  }
  if (results.description().design == "oneway") {
    context.note("the design is one-way, so the sampled parameters stand at their medians");
  } else {
    context.tell(design_warnings(design));
  }
  const std::set<std::size_t> moving = inputs_that_move(sweep.problem);
  for (std::size_t i = 0; i < design.grid.size() && !sweep.problem.model->states().empty(); ++i) {
    const std::size_t axis = design.first_grid_axis() + i;
    if (points.varies(axis) && std::ranges::count(by, axis) == 0 &&
        !moving.contains(design.scenario_inputs().size() + i)) {
      context.warn(Concern::study,
                   fmt::format("'{}' moves no state, yet its values are compared as if they were "
                               "choices; if it is an assumption, give {}",
                               design.grid[i].name, option("by", design.grid[i].name)));
    }
  }
  return points.split_by(by);
}

std::uint64_t Outcomes::reference(const Points& group, const std::vector<std::size_t>& by,
                                  const Context& context) const {
  std::optional<std::uint64_t> first;
  group.for_each([&](std::uint64_t point) { first = first.value_or(point); });
  std::uint64_t point = first.value_or(0);
  const Design& design = sweep.design;
  const Baseline baseline = design.baseline.value_or(Baseline{});
  std::vector<AxisPosition> places(baseline.scenario ? 1 : 0, {0, baseline.scenario.value_or(0)});
  for (const auto& [axis, value] : baseline.values) {
    if (const auto position = position_of(design.grid[axis], value)) {
      places.push_back({design.first_grid_axis() + axis, *position});
    } else {
      context.warn(Concern::study,
                   fmt::format("the baseline's {} = {} is not on the grid, so the first value "
                               "stands in for it here",
                               design.grid[axis].name, number_text(value)));
    }
  }
  for (const AxisPosition place : places) {
    point = std::ranges::count(by, place.axis) == 0 ? group.moved(point, place) : point;
  }
  return point;
}

std::vector<std::size_t> axes_named(const Points& points, const std::vector<Span>& names) {
  std::set<std::size_t> axes;
  for (const Span& name : names) {
    axes.insert(points.axis_named(name));
  }
  return {axes.begin(), axes.end()};
}

}  // namespace episweep
