// What to tell a user whose `disease_free` lines are missing, or disagree with the equations.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "host/model/binding.hpp"
#include "host/model/model.hpp"

namespace episweep {

/// Asks for `disease_free` lines, and gives each sensible choice of them with its R0.
[[noreturn]] void fail_as_not_unique(Binding& binding, std::size_t state);

/// Every state's value without disease: by its line, or else where it comes to rest, if it does.
std::vector<double> disease_free_values(const Model& model, const Assignments& values,
                                        double start);

/// A warning, if the state that the lines give is no equilibrium.
std::optional<std::string> warning_of_disease_free(const Model& model, const Assignments& values,
                                                   double start);

}  // namespace episweep
