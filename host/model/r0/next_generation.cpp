#include "host/model/r0/next_generation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <span>
#include <utility>

#include "host/model/algebra/derivative.hpp"
#include "host/model/algebra/evaluator.hpp"
#include "host/model/r0/disease_free.hpp"

namespace episweep {
namespace {

using Known = std::map<std::size_t, NodeId>;

NodeIds with_known(Graph& graph, const NodeIds& roots, const Known& known) {
  return graph.substitute(roots, [&](NodeId id) {
    return graph[id].op == Op::state && known.contains(graph[id].index) ? known.at(graph[id].index)
                                                                        : id;
  });
}

Known without_infected(Binding& binding) {
  Known known;
  for (std::size_t i = 0; i < binding.model().states().size(); ++i) {
    if (binding.model().at(binding.model().states()[i]).infected) {
      known[i] = binding.graph().constant(0);
    }
  }
  return known;
}

/// Switches take the side that the first few cases would meet, so that max(I, 0) has a slope.
NodeIds with_a_few_cases(Binding& binding, const NodeIds& roots) {
  Graph& graph = binding.graph();
  const auto few = [&](NodeId id) {
    return graph[id].op == Op::state &&
                   binding.model().at(binding.model().states()[graph[id].index]).infected
               ? graph.constant(1e-30)
               : id;
  };
  return graph.substitute(
      roots, [](NodeId id) { return id; },
      [&](NodeId id) {
        return graph[id].op == Op::positive ? graph.substitute(NodeIds{id}, few)[0] : id;
      });
}

/// The values at a point with no special property, where a function vanishes only if it always
/// does.
std::vector<double> at_generic_point(const Graph& graph, const NodeIds& roots) {
  std::vector<double> numbers(2 * limits::states + limits::inputs + graph.size());
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = 0.2 + 0.3 * std::fmod(std::sqrt(static_cast<double>(i) + 2.1) * 7919, 1.0);
  }
  return Evaluator(graph, roots)(std::span(numbers).subspan(2 * limits::states), numbers, 0.37);
}

/// The first column of a square matrix that depends on those before it.
std::optional<std::size_t> dependent_column(std::vector<double> matrix, std::size_t size) {
  std::vector<double> bulk(matrix.size());  // of the terms that were summed into each entry
  std::ranges::transform(matrix, bulk.begin(), [](double x) { return std::abs(x); });
  std::vector<bool> used(size);
  for (std::size_t k = 0; k < size; ++k) {
    std::optional<std::size_t> pivot;
    for (std::size_t i = 0; i < size; ++i) {
      const double entry = std::abs(matrix[i * size + k]);
      if (!used[i] && !(entry <= 1e-12 * bulk[i * size + k]) &&
          (!pivot || entry > std::abs(matrix[*pivot * size + k]))) {
        pivot = i;
      }
    }
    if (!pivot) {
      return k;
    }
    used[*pivot] = true;
    for (std::size_t i = 0; i < size; ++i) {
      const double factor = used[i] ? 0 : matrix[i * size + k] / matrix[*pivot * size + k];
      for (std::size_t j = k + 1; j < size && factor != 0; ++j) {
        matrix[i * size + j] -= factor * matrix[*pivot * size + j];
        bulk[i * size + j] += std::abs(factor) * bulk[*pivot * size + j];
      }
    }
  }
  return std::nullopt;
}

/// The states in `roots`, those in their rates, and so on.
std::vector<std::size_t> states_behind(const Graph& graph, NodeIds roots, const NodeIds& rates) {
  std::set<std::size_t> found;
  while (!roots.empty()) {
    for (const NodeId id : graph.needed_by(std::exchange(roots, {}))) {
      if (graph[id].op == Op::state && found.insert(graph[id].index).second) {
        roots.push_back(rates[graph[id].index]);
      }
    }
  }
  return {found.begin(), found.end()};
}

/// F and V, still in the model's own states.
void add_matrices(Binding& binding, const NodeIds& all_rates, NextGeneration& result) {
  const Model& model = binding.model();
  std::vector<std::size_t> infected;
  NodeIds arrivals;
  NodeIds transfers;
  for (const bool entries : {true, false}) {
    for (std::size_t i = 0; i < model.states().size(); ++i) {
      const Definition& state = model.at(model.states()[i]);
      if (state.infected && state.infections.has_value() == entries) {
        const NodeId arrival = entries ? binding.lower(*state.infections, Scope::dynamics)
                                       : binding.graph().constant(0);
        infected.push_back(i);
        arrivals.insert(arrivals.end(), entries ? 1 : 0, arrival);
        transfers.push_back(binding.graph().subtract(arrival, all_rates[i]));
      }
    }
  }
  result.infected = infected.size();
  result.entries = arrivals.size();
  arrivals.insert(arrivals.end(), transfers.begin(), transfers.end());
  result.matrices = jacobian(binding.graph(), arrivals, infected);
}

}  // namespace

std::optional<std::size_t> imported_state(Binding& binding) {
  const Known known = without_infected(binding);
  const std::vector<double> generic = at_generic_point(
      binding.graph(), binding.at_start(with_known(binding.graph(), binding.rates(), known)));
  for (const auto& [state, zero] : known) {
    if (std::abs(generic[state]) > 0) {
      return state;
    }
  }
  return std::nullopt;
}

Known known_disease_free(Binding& binding, const Span& use) {
  const Model& model = binding.model();
  Graph& graph = binding.graph();
  Known known = without_infected(binding);
  if (known.empty()) {
    use.fail("the model does not say which states are infected",
             "add lines such as `infected E, I` and `infections E = beta*S*I/N` to it");
  }
  if (const auto imported = imported_state(binding)) {
    const Definition& state = model.at(model.states()[*imported]);
    state.span.fail(
        "'" + state.name +
            "' changes even when no one is infected, so there is no disease-free state",
        "set any import of cases to 0, and list as `infected` every state that feeds this one");
  }
  const NodeIds rates = binding.at_start(with_known(graph, binding.rates(), known));
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const Definition& state = model.at(model.states()[i]);
    if (state.disease_free) {
      known[i] = binding.lower(*state.disease_free, Scope::start);
    } else if (const NodeId start = binding.value_of(initial_name(state.name));
               state.discrete || (graph.is(rates[i], 0) && graph.is(start, 0))) {
      known[i] = start;
    }
  }
  return known;
}

NextGeneration next_generation(Binding& binding, const Span& use) {
  Graph& graph = binding.graph();
  const Known known = known_disease_free(binding, use);
  NextGeneration result;
  add_matrices(binding, binding.rates(), result);
  if (result.entries == 0) {
    use.fail("the model does not say which flows are new infections",
             "add a line such as `infections E = beta*S*I/N` to it");
  }
  if (result.infected > limits::r0_states) {
    use.fail(fmt::format("R0 takes {} infected states at most", limits::r0_states),
             "merge some groups");
  }
  const NodeIds matrices = with_known(graph, with_a_few_cases(binding, result.matrices), known);
  result.matrices = binding.at_start(matrices);
  NodeIds rates = with_known(graph, binding.rates(), known);
  const NodeIds moving = std::exchange(rates, binding.at_start(rates));
  result.unknown = states_behind(graph, result.matrices, rates);
  const NodeIds starts = binding.initial_values();
  for (const std::size_t state : result.unknown) {
    result.flow.push_back(rates[state]);
    result.starts.push_back(starts[state]);
  }
  const NodeIds slopes = jacobian(graph, result.flow, result.unknown);
  if (result.unknown.size() > limits::r0_states) {
    use.fail(fmt::format("R0 can find the steady values of {} states at most", limits::r0_states),
             "give them in `disease_free` lines");
  }
  if (const auto column =
          dependent_column(at_generic_point(graph, slopes), result.unknown.size())) {
    fail_as_not_unique(binding, result.unknown[graph.is(result.starts[*column], 0) ? 0 : *column]);
  }
  result.flow.insert(result.flow.end(), slopes.begin(), slopes.end());
  result.uses_time =
      matrices != result.matrices || !binding.model().events().empty() ||
      std::ranges::any_of(result.unknown, [&](std::size_t i) { return moving[i] != rates[i]; });
  const auto renumbered = [&](NodeId id) {
    const Node leaf = graph[id];
    if (leaf.op == Op::state) {
      const auto place = std::ranges::find(result.unknown, leaf.index) - result.unknown.begin();
      return graph.leaf(Op::state, static_cast<std::size_t>(place));
    }
    return id;
  };
  result.flow = graph.substitute(result.flow, renumbered);
  result.matrices = graph.substitute(result.matrices, renumbered);
  return result;
}

}  // namespace episweep
