// What the host knows of a periodic model before it is solved: whether it repeats, which states
// matter to R0, and where the search for its disease-free solution begins.
#pragma once

#include <vector>

#include "host/model/r0/disease_free_state.hpp"
#include "host/problem/problem.hpp"

namespace episweep {

/// `inputs` are always those of one of the problem's rows.
class Periodicity {
 public:
  /// Fails if the model cannot be periodic, or has no single disease-free state.
  Periodicity(const Problem& problem, const std::vector<Syntax>& periods);

  [[nodiscard]] const Places& infected() const { return infected_; }
  /// The uninfected states that the infected depend on, directly or not.
  [[nodiscard]] const Places& background() const { return background_; }

  [[nodiscard]] double period(std::size_t place, const std::vector<double>& inputs) const;

  /// Whether the `every` events fit the period, and the rates are the same far ahead.
  [[nodiscard]] bool may_repeat(double period, const std::vector<double>& inputs) const;

  [[nodiscard]] Vector first_state(const std::vector<double>& inputs) const;

 private:
  Binding& bound(const Problem& problem);
  NodeIds lowered(const std::vector<Syntax>& expressions, Scope scope);
  NodeIds timed_values();
  void find_background();
  /// Whether, without disease, neither the time nor an event has a part in its equation.
  bool is_timeless(Place state);
  void check_model(const std::vector<Syntax>& periods);

  const Problem& problem_;
  std::vector<double> rounds_to_check_{1,
                                       101};  // the periods on, at which the rates must be the same
  Graph graph_;
  Binding binding_;
  DiseaseFreeState disease_free_;
  SteadyStates frozen_;  // the equations as they are at the start
  Evaluator periods_;
  Evaluator intervals_;  // of the `every` events
  Evaluator timed_;      // what may hold the time, and then the sizes of its terms
  Places infected_;
  Places background_;
  Places timeless_;  // among those
};

}  // namespace episweep
