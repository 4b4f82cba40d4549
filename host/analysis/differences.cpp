#include "host/analysis/differences.hpp"

#include <algorithm>

namespace episweep {

Elasticity Elasticity::of(std::span<const double> changes, double nudge, bool is_widest) {
  const std::span<const double> y = changes;
  Elasticity found{.value = (y[0] - 8 * y[1] + 8 * y[2] - y[3]) / (12 * nudge),
                   .below = (y[0] - 4 * y[1]) / (2 * nudge),
                   .above = (4 * y[2] - y[3]) / (2 * nudge)};
  // A corner between the points can make either of these vanish, but not both.
  const double third = std::abs(y[3] - 2 * y[2] + 2 * y[1] - y[0]) / 2;
  const double fourth = std::abs(y[0] - 4 * y[1] - 4 * y[2] + y[3]);
  double error = std::max(is_widest ? third / 1000 : third, fourth);
  if (std::isnan(found.below) != std::isnan(found.above)) {
    // The result exists on one side only, as for a coverage of 1.
    found.value = std::isnan(found.below) ? found.above : found.below;
    error = std::abs(std::isnan(found.below) ? y[3] - 2 * y[2] : y[0] - 2 * y[1]);
  }
  if (!std::isnan(found.value)) {
    found.roughness = error / nudge / std::max(1.0, std::abs(found.value));
  }
  return found;
}

std::map<std::string, std::string> large_arrays(const Model& model, std::size_t most_entries) {
  std::map<std::string, Names> entries;
  for (const Definition& definition : model.definitions()) {
    if (definition.kind == Definition::Kind::parameter && !definition.array.empty()) {
      entries[definition.array].push_back(definition.name);
    }
  }
  std::map<std::string, std::string> found;
  for (const auto& [array, names] : entries) {
    for (const std::string& name : names.size() > most_entries ? names : Names{}) {
      found[name] = array + "[" + joined(model.groups().indices_of(array)) + "]";
    }
  }
  return found;
}

}  // namespace episweep
