#include "host/sweep/scenarios.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <set>
#include <string>

namespace episweep {
namespace {

bool names_anything(const Syntax& syntax, const Model& model) {
  const bool is_named =
      syntax.kind == Syntax::Kind::name &&
      (model.find(syntax.text) != nullptr || (syntax.text != "pi" && syntax.text != "π"));
  return is_named || (syntax.kind == Syntax::Kind::call && model.find(syntax.text) != nullptr) ||
         std::ranges::any_of(syntax.operands,
                             [&](const Syntax& part) { return names_anything(part, model); });
}

/// None for a number, or for arithmetic on numbers. There `pi` is the number, as everywhere else in
/// a sweep, unless a name of the model stands beside it.
std::optional<Syntax> formula_of(const Value& item, const Model& model) {
  if (item.kind != Value::Kind::text) {
    return std::nullopt;
  }
  try {
    (void)item.number();
    return std::nullopt;
  } catch (const InputError&) {
    if (!names_anything(parse_expression(item.text_span()), model)) {
      throw;
    }
  }
  Elements elements = model.groups().elements(parse_expression(item.text_span()));
  if (!elements.indices.empty()) {
    item.span.fail("this has a value for each label of '" + elements.indices[0] +
                       "', but one number is needed",
                   "name one label");
  }
  return std::move(elements.all[0].expression);
}

std::size_t scenario_named(const Value& item, const Design& design) {
  Names names;
  std::ranges::transform(design.scenarios, std::back_inserter(names), &Scenario::name);
  const auto found = std::ranges::find(names, item.text());
  if (found == names.end()) {
    item.span.fail("there is no scenario '" + item.text() + "'", suggestion(item.text(), names));
  }
  return static_cast<std::size_t>(found - names.begin());
}

/// The axis's own value, if that differs only by rounding, as 0.30000000000000004 does from 0.3.
double value_on(const Axis& axis, double wanted) {
  constexpr std::uint64_t most_searched = 1'000'000;
  for (std::uint64_t i = 0; i < std::min<std::uint64_t>(axis.rule.count, most_searched); ++i) {
    const double neighbour = axis.at(i > 0 ? i - 1 : axis.rule.count > 1 ? 1 : 0);
    const double size = std::max(std::abs(wanted), std::abs(axis.at(i) - neighbour));
    if (std::abs(axis.at(i) - wanted) <=
        (axis.rule.source == kernel::Source::listed_axis ? 0 : 1e-13 * size)) {
      return axis.at(i);
    }
  }
  return wanted;
}

}  // namespace

void add_scenario(const Value& table, Sweep& sweep) {
  const Model& model = *sweep.problem.model;
  const auto number = static_cast<double>(sweep.design.scenarios.size());
  Scenario& scenario = sweep.design.scenarios.emplace_back(Scenario{table.key, {}});
  std::set<std::string> given;
  for (const Value& item : table.table()) {
    const std::string& name = model.settable(item.key, item.key_span).name;
    if (!given.insert(name).second) {
      item.key_span.fail("'" + name + "' is given twice", "keep one of them");
    }
    if (auto formula = formula_of(item, model)) {
      sweep.problem.changes.push_back({number, name, std::move(*formula)});
      scenario.values[scenario_number] = number;
    } else {
      scenario.values[name] = item.number();
    }
  }
}

void read_baseline(const Value& table, Sweep& sweep) {
  Design& design = sweep.design;
  if (table.kind != Value::Kind::table || table.items.empty()) {
    table.span.fail("a baseline is an axis and its value",
                    R"(write baseline = { scenario = "usual" }, or baseline = { tau = 0 })");
  }
  Names axes(design.first_grid_axis(), "scenario");
  std::ranges::transform(design.grid, std::back_inserter(axes), &Axis::name);
  const Names of_scenarios = design.scenario_inputs();
  std::vector<Input>& inputs = sweep.problem.inputs;
  Baseline& baseline = design.baseline.emplace();
  for (const Value& item : table.table()) {
    const std::string name = without_subscripts(normal_name(item.key));
    const auto place = static_cast<std::size_t>(std::ranges::find(axes, name) - axes.begin());
    if (place == axes.size()) {
      item.key_span.fail("'" + item.key + "' is no axis of this sweep",
                         axes.empty() ? "add [scenarios] or a [grid]" : suggestion(name, axes));
    }
    if (place < design.first_grid_axis()) {
      const auto& values =
          design.scenarios[baseline.scenario.emplace(scenario_named(item, design))].values;
      for (std::size_t i = 0; i < of_scenarios.size(); ++i) {
        inputs[i].at_baseline =
            values.contains(of_scenarios[i]) ? values.at(of_scenarios[i]) : std::nan("");
      }
      continue;
    }
    if (!sweep.controls.empty()) {
      item.key_span.fail("beside [controls], the baseline must be a scenario",
                         "add one that holds the controls at 0");
    }
    const std::size_t axis = place - design.first_grid_axis();
    inputs[of_scenarios.size() + axis].at_baseline = baseline.values[axis] =
        value_on(design.grid[axis], item.number());
  }
  sweep.problem.baseline = Problem::Baseline::other_row;
}

}  // namespace episweep
