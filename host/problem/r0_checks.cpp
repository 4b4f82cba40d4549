#include "host/problem/r0_checks.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/model/algebra/evaluator.hpp"
#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/infection_terms.hpp"

namespace episweep {
namespace {

/// The parameters that a row's inputs and its scenario's formulas give.
Assignments values_in(const Problem& problem, const RowInputs& row) {
  Assignments values;
  for (std::size_t i = 0; i < row.size(); ++i) {
    // A scenario's value comes before the draw that it overrides.
    if (!std::isnan(row[i])) {
      values.try_emplace(problem.inputs[i].name, row[i]);
    }
  }
  if (const auto number = values.extract(scenario_number)) {
    Graph graph;
    Binding binding(*problem.model, graph, problem.start);
    bind_inputs(problem, binding);
    for (const Change& change : problem.changes) {
      if (change.scenario == number.mapped()) {
        // R0 cannot use one that follows a control.
        if (const NodeIds node{binding.value_of(change.name)}; !graph.uses(node, Op::data)) {
          values[change.name] = Evaluator(graph, binding.at_start(node))(row)[0];
        }
      }
    }
  }
  for (const Walk& walk : problem.walks) {
    values.try_emplace(walk.name, values[walk.name_of(0)]);
  }
  std::erase_if(values, [&](const auto& one) { return problem.model->find(one.first) == nullptr; });
  return values;
}

}  // namespace

Diagnostics check_r0(const Problem& problem, const System& system,
                     std::span<const RowInputs> rows) {
  Diagnostics found;
  for (const auto warning_of : {warning_of_disease_free, warning_of_infections}) {
    // A periodic solution need not rest.
    const bool applies =
        system.next_generation || (!system.periods.empty() && warning_of == warning_of_infections);
    for (const RowInputs& row : rows.first(applies ? rows.size() : 0)) {
      Assignments values = problem.fixed;
      Names place;
      for (const auto& [name, value] : values_in(problem, row)) {
        values[name] = value;
        place.push_back(fmt::format("{} = {:.6g}", name, value));
      }
      if (const auto warning = warning_of(*problem.model, values, problem.start)) {
        found.push_back(
            {Concern::r0,
             *warning + (place.empty() ? "" : " (in the row with " + joined(place) + ")")});
        break;
      }
    }
  }
  if (system.next_generation && system.next_generation->uses_time) {
    const std::string text = fmt::format(
        "the model changes with time, so R0 is taken at the start time, t = {}, before any event",
        problem.start);
    found.push_back({Concern::r0, text, {{"time", problem.start}}, true});
  }
  return found;
}

}  // namespace episweep
