#include "host/model/r0/disease_free_state.hpp"

#include <algorithm>

#include "host/model/r0/next_generation.hpp"

namespace episweep {
namespace {

NodeIds values_without_disease(Binding& binding, const Span& use, Places& places) {
  NodeIds nodes;
  for (const auto& [state, node] : known_disease_free(binding, use)) {
    places.push_back(static_cast<Place>(state));
    nodes.push_back(node);
  }
  return nodes;
}

}  // namespace

DiseaseFreeState::DiseaseFreeState(Binding& binding, const Span& use)
    : values_(binding.graph(), values_without_disease(binding, use, known_)) {
  for (const std::string& state : binding.model().states()) {
    has_lines_ = has_lines_ || binding.model().at(state).disease_free.has_value();
  }
}

Vector DiseaseFreeState::stated(const SteadyStates& system) const {
  Vector x = system.initial();
  x(known_) = as_vector(values_(system.inputs()));
  return x;
}

std::optional<SteadyStates::Root> DiseaseFreeState::of(const SteadyStates& system,
                                                       const Vector* near) const {
  Vector x = stated(system);
  Places free = system.resting();
  std::erase_if(free, [&](Place i) { return std::ranges::count(known_, i) > 0; });
  if (near != nullptr) {
    x(free) = (*near)(free);
  } else {
    x = system.follow(x, free).end;
  }
  auto root = system.root(x, free, !has_lines_);
  if (root && root->loose && has_lines_) {
    root = system.root(x, free, true);
  }
  return root;
}

}  // namespace episweep
