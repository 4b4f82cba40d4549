#include "host/model/r0/invasion.hpp"

#include <algorithm>
#include <cstddef>
#include <utility>

#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

/// The derivatives by one more state, which moves each infected state by an input of its own.
NodeIds directional_slopes(Binding& binding, const NodeIds& roots, const Places& infected,
                           std::size_t first_input) {
  Graph& graph = binding.graph();
  const NodeId distance = graph.leaf(Op::state, binding.model().states().size());
  const NodeIds moved = graph.substitute(binding.at_start(roots), [&](NodeId id) {
    const auto place = std::ranges::find(infected, graph[id].index);
    if (graph[id].op != Op::state || place == infected.end()) {
      return id;
    }
    const auto input = first_input + static_cast<std::size_t>(place - infected.begin());
    return graph.add(id, graph.multiply(graph.leaf(Op::input, input), distance));
  });
  return derivatives(graph, moved, distance);
}

}  // namespace

Places infected_states(const Model& model) {
  Places places;
  for (std::size_t i = 0; i < model.states().size(); ++i) {
    if (model.at(model.states()[i]).infected) {
      places.push_back(static_cast<Place>(i));
    }
  }
  return places;
}

NodeIds stated_infections(Binding& binding) {
  NodeIds lines;
  for (const auto& name : binding.model().states()) {
    if (const Definition& state = binding.model().at(name); state.infected) {
      lines.push_back(state.infections ? binding.lower(*state.infections, Scope::dynamics)
                                       : binding.graph().constant(0));
    }
  }
  return lines;
}

InfectionSlopes::InfectionSlopes(Binding& binding, const NodeIds& roots, std::vector<double> inputs)
    : infected_(infected_states(binding.model())),
      inputs_(std::move(inputs)),
      roots_(std::ssize(roots)),
      slopes_(binding.graph(), directional_slopes(binding, roots, infected_, inputs_.size())) {}

Matrix InfectionSlopes::at(const Vector& x, const std::vector<double>& other_inputs) const {
  std::vector<double> states(x.begin(), x.end());
  states.push_back(0);
  for (const Place i : infected_) {
    states[static_cast<std::size_t>(i)] = 1e-30;
  }
  Matrix slopes(roots_, std::ssize(infected_));
  for (std::size_t j = 0; j < infected_.size(); ++j) {
    std::vector<double> inputs = other_inputs;
    inputs.resize(inputs_.size() + infected_.size());
    inputs[inputs_.size() + j] = 1;
    slopes.col(static_cast<Place>(j)) = as_vector(slopes_(inputs, states));
  }
  return slopes;
}

std::optional<double> reproduction_number(const Matrix& infections, const Matrix& rates) {
  if (!infections.allFinite() || !rates.allFinite() || infections.isZero(0)) {
    return std::nullopt;
  }
  const Matrix transfers = infections - rates;
  const Matrix generation = infections.lazyProduct(inverse_of(transfers));
  if (!generation.allFinite() || eigenvalues_of(transfers).real().minCoeff() <= 0) {
    return std::nullopt;
  }
  return eigenvalues_of(generation).cwiseAbs().maxCoeff();
}

std::optional<double> reproduction_number_at(Binding& binding, const Vector& x) {
  return reproduction_number(InfectionSlopes(binding, stated_infections(binding)).at(x),
                             InfectionSlopes(binding, binding.rates())
                                 .at(x)(infected_states(binding.model()), everything));
}

}  // namespace episweep
