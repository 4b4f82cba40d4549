// The parameters of a model, as a problem fixes, varies and changes them.
#include <algorithm>
#include <cstddef>
#include <string>

#include "host/model/algebra/functions.hpp"
#include "host/problem/system.hpp"

namespace episweep {
namespace {

/// Those of scenarios are the `optional` ones.
void bind_values(const Problem& problem, Binding& binding, bool with_scenarios) {
  Graph& graph = binding.graph();
  binding.fix(problem.fixed);
  // A scenario's value overrides a draw, so it comes last.
  for (const bool optional : {false, true}) {
    for (std::size_t i = 0; i < problem.inputs.size(); ++i) {
      const Input& input = problem.inputs[i];
      if (input.scales.empty() && input.is_optional == optional && (with_scenarios || !optional)) {
        binding.set(input.name, graph.leaf(Op::input, i), optional);
      }
    }
  }
  for (std::size_t i = 0; i < problem.inputs.size(); ++i) {
    for (const std::string& name : problem.inputs[i].scales) {
      binding.scale(name, graph.make(Op::or_default, graph.leaf(Op::input, i), graph.constant(1)));
    }
  }
}

void bind_walks(const Problem& problem, Binding& binding) {
  for (const Walk& walk : problem.walks) {
    binding.set(walk.name, walk.node_in(binding.graph(), problem.input_names()));
  }
}

void bind_paths(const Problem& problem, Binding& binding) {
  for (std::size_t i = 0; i < problem.moving.size(); ++i) {
    binding.set_path(problem.moving[i].name, i);
  }
}

}  // namespace

void bind_inputs(const Problem& problem, Binding& binding) {
  Graph& graph = binding.graph();
  bind_walks(problem, binding);
  bind_values(problem, binding, true);
  if (!problem.changes.empty()) {
    Binding unchanged(*problem.model, graph, problem.start);
    bind_values(problem, unchanged, false);
    Binding moving = unchanged;
    bind_walks(problem, moving);
    bind_paths(problem, moving);
    const auto input = std::ranges::find(problem.inputs, scenario_number, &Input::name);
    const NodeId number =
        graph.make(Op::or_default,
                   graph.leaf(Op::input, static_cast<std::size_t>(input - problem.inputs.begin())),
                   graph.constant(-1));
    for (const Change& change : problem.changes) {
      // A formula may change with time only through the parameters that do.
      (void)unchanged.lower(change.formula, Scope::start);
      const bool may_move = problem.model->at(change.name).kind == Definition::Kind::parameter;
      binding.set_where(change.name, compared(graph, "==", number, graph.constant(change.scenario)),
                        moving.lower(change.formula, may_move ? Scope::dynamics : Scope::start));
    }
  }
  for (const auto& [name, from, value] : problem.late_values) {
    binding.set_where(name, compared(graph, ">=", graph.leaf(Op::time), graph.constant(from)),
                      graph.constant(value));
  }
  bind_paths(problem, binding);
}

}  // namespace episweep
