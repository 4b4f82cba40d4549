#include "host/design/design.hpp"

#include <algorithm>
#include <set>

#include "kernels/draws/inputs.hpp"

namespace episweep {

using kernel::Scheme;

double Axis::at(std::uint64_t position) const {
  return kernel::axis_value(rule, values.data(), position);
}

std::pair<double, double> Axis::ends() const {
  const auto [least, most] =
      std::ranges::minmax(values.empty() ? std::vector{rule.a, rule.b} : values);
  return {least, most};
}

Axis listed_axis(std::string name, std::vector<double> values) {
  const kernel::InputRule rule{kernel::Source::listed_axis, 0, 1, values.size()};
  return {std::move(name), rule, std::move(values)};
}

double Varied::quantile(double probability) const {
  return host_quantile ? host_quantile(probability)
                       : kernel::quantile(rule, table.data(), probability);
}

Varied::Levels Varied::levels() const {
  if (rule.source == kernel::Source::choice ||
      (rule.source == kernel::Source::host && !host_quantile)) {
    std::vector<double> sorted = table;
    std::ranges::sort(sorted);
    return {sorted.front(), sorted[sorted.size() / 2], sorted.back()};
  }
  if (rule.source == kernel::Source::integer) {
    return {rule.a, quantile(0.5), rule.b};
  }
  if (is_range) {
    return {low, quantile(0.5), high};
  }
  return {quantile(0.025), quantile(0.5), quantile(0.975)};
}

std::string_view name_of(Scheme scheme) {
  switch (scheme) {
    case Scheme::random:
      return "random";
    case Scheme::lhs:
      return "lhs";
    case Scheme::sobol:
      return "sobol";
    case Scheme::saltelli:
      return "saltelli";
    case Scheme::morris:
      return "morris";
    case Scheme::table:
      return "table";
    case Scheme::oneway:
      return "oneway";
  }
  return "";
}

std::uint32_t Sampling::group() const {
  const auto dimensions = static_cast<std::uint32_t>(varied.size());
  if (scheme == Scheme::saltelli) {
    return (second_order ? 2 : 1) * dimensions + 2;
  }
  if (scheme == Scheme::oneway) {
    return 2 * dimensions + 1;
  }
  return scheme == Scheme::morris ? dimensions + 1 : 1;
}

std::uint64_t Design::points() const {
  std::uint64_t count = std::max<std::uint64_t>(1, scenarios.size());
  for (const Axis& axis : grid) {
    count *= axis.rule.count;
  }
  return count;
}

std::uint64_t Design::baseline_row(std::uint64_t row) const {
  std::uint64_t stride = samples();
  std::uint64_t place = row % stride;
  row /= stride;
  for (std::size_t axis = grid.size(); axis-- > 0; row /= grid[axis].rule.count) {
    if (!baseline || !baseline->values.contains(axis)) {
      place += row % grid[axis].rule.count * stride;
      stride *= grid[axis].rule.count;
    }
  }
  return baseline && baseline->scenario ? place : place + row * stride;
}

Names Design::scenario_inputs() const {
  std::set<std::string> names;
  for (const Scenario& scenario : scenarios) {
    for (const auto& [name, value] : scenario.values) {
      names.insert(name);
    }
  }
  return {names.begin(), names.end()};
}

Names Design::inputs() const {
  Names names = scenario_inputs();
  for (const Axis& axis : grid) {
    names.push_back(axis.name);
  }
  if (sampling) {
    for (const Varied& varied : sampling->varied) {
      names.push_back(varied.name);
    }
  }
  names.insert(names.end(), counts_grid_points.empty() ? 0 : 1, counts_grid_points);
  names.insert(names.end(), replicates ? 1 : 0, stream_input);
  return names;
}

}  // namespace episweep
