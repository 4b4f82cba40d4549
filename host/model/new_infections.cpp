#include "host/model/new_infections.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "host/model/algebra/evaluator.hpp"
#include "host/model/binding.hpp"

namespace episweep {
namespace {

/// Each flow's rate without any infected, where nothing else has a special value.
std::vector<double> rates_without_disease(const Model& model) {
  const auto generic = [](std::size_t i) {
    return 0.2 + 0.3 * std::fmod(std::sqrt(static_cast<double>(i) + 2.1) * 7919, 1.0);
  };
  Graph graph;
  Binding binding(model, graph);
  for (const std::string& name : model.names_of(Definition::Kind::parameter)) {
    binding.set(name, graph.constant(generic(graph.size() + model.states().size())));
  }
  std::vector<double> states;
  for (const std::string& name : model.states()) {
    states.push_back(model.at(name).infected ? 0 : generic(states.size()));
  }
  NodeIds rates;
  for (const Flow& flow : model.flows()) {
    rates.push_back(binding.lower(flow.rate, Scope::dynamics));
  }
  rates = binding.at_start(rates);
  return Evaluator(graph, rates)({}, states);
}

}  // namespace

std::map<std::string, Syntax> new_infections_by_flows(const Model& model) {
  std::map<std::string, Syntax> found;
  std::vector<double> imported;
  for (std::size_t place = 0; place < model.flows().size(); ++place) {
    const Flow& flow = model.flows()[place];
    const auto takes = [&](bool infected) {
      return std::ranges::any_of(flow.changes, [&](const auto& change) {
        return change.second < 0 && model.at(change.first).infected == infected;
      });
    };
    for (const auto& [state, count] : flow.changes) {
      if (count < 0 || !model.at(state).infected || takes(true)) {
        continue;
      }
      if (!takes(false) && imported.empty()) {
        imported = rates_without_disease(model);
      }
      if (takes(false) || !(std::abs(imported[place]) > 0)) {
        found.try_emplace(state, Syntax{.kind = Syntax::Kind::sum, .span = flow.span})
            .first->second.operands.push_back(chain_syntax(
                Syntax::Kind::product, {number_syntax(count, flow.span), flow.rate}, flow.span));
      }
    }
  }
  return found;
}

}  // namespace episweep
