// Checks a model's `infections` lines against the terms of its equations.
#pragma once

#include <optional>
#include <string>

#include "host/model/model.hpp"

namespace episweep {

/// A warning, if a line is not made of its equation's terms, or leaves out one that infects. Values
/// near the disease-free state are compared, so spelling does not matter.
std::optional<std::string> warning_of_infections(const Model& model, const Assignments& values,
                                                 double start);

}  // namespace episweep
