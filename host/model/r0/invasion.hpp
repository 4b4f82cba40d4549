// The growth of the first few cases, worked out on the host to check what a model says of it.
#pragma once

#include <optional>

#include "host/model/algebra/evaluator.hpp"
#include "host/model/binding.hpp"
#include "host/model/r0/steady_states.hpp"

namespace episweep {

Places infected_states(const Model& model);

/// The rate of new infections into each of those, by its `infections` line; 0 without one.
NodeIds stated_infections(Binding& binding);

/// The slopes of some expressions by the infected states, at the start time.
class InfectionSlopes {
 public:
  /// `inputs` holds the values of the graph's inputs.
  InfectionSlopes(Binding& binding, const NodeIds& roots, std::vector<double> inputs = {});

  /// As [root][infected], with the other states at x. Switches take the side that a few cases meet.
  [[nodiscard]] Matrix at(const Vector& x) const { return at(x, inputs_); }
  [[nodiscard]] Matrix at(const Vector& x, const std::vector<double>& other_inputs) const;

 private:
  Places infected_;
  std::vector<double> inputs_;
  Place roots_;
  Evaluator slopes_;
};

/// From the slopes of the new infections and of the whole rates, both [infected][infected].
std::optional<double> reproduction_number(const Matrix& infections, const Matrix& rates);

/// By the model's `infections` lines, with the uninfected states at x.
std::optional<double> reproduction_number_at(Binding& binding, const Vector& x);

}  // namespace episweep
