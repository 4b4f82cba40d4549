// R0 of one set of parameters, with its normalised sensitivity indices.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "host/model/model.hpp"
#include "host/problem/problem.hpp"

namespace episweep {

struct Reproduction {
  double r0 = 0;
  Diagnostics diagnostics;
  /// (p/R0) dR0/dp for each parameter p. The disease-free state, and defaults that are written in
  /// terms of p, move with it.
  std::vector<std::pair<std::string, double>> indices;
};

/// An array of more than `most_entries` parameters gets one index, for a change in all of them.
/// With a `period`, it is R0 of a periodic model.
Reproduction find_reproduction(const std::shared_ptr<const Model>& model,
                               const Assignments& settings, double start,
                               const std::optional<Syntax>& period, std::size_t most_entries,
                               const Context& context);

}  // namespace episweep
