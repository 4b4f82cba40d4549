// Where a model rests without disease, for any values of a graph's inputs.
#pragma once

#include <optional>

#include "host/model/r0/steady_states.hpp"

namespace episweep {

class DiseaseFreeState {
 public:
  /// Fails, pointing at `use`, if the model has no such state by its very form.
  DiseaseFreeState(Binding& binding, const Span& use);

  /// The initial values, but for the states whose values the model's statements give.
  [[nodiscard]] Vector stated(const SteadyStates& system) const;

  /// The other states follow the flow from there, unless a state that lies `near` is known.
  [[nodiscard]] std::optional<SteadyStates::Root> of(const SteadyStates& system,
                                                     const Vector* near = nullptr) const;

  [[nodiscard]] bool has_lines() const { return has_lines_; }

 private:
  Places known_;
  Evaluator values_;
  bool has_lines_ = false;
};

}  // namespace episweep
