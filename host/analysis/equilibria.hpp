// A model's steady states without and with disease, and whether each is stable.
#pragma once

#include <vector>

#include "host/model/model.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct Equilibrium {
  bool endemic = false;
  double max_real_eigenvalue = 0;
  std::vector<double> states;  // NaN for a counter, which never rests
};

struct Equilibria {
  std::vector<Equilibrium> found;  // the disease-free one first
  Names remarks;
};

/// Totals that the equations conserve keep their initial values. The endemic states are those
/// without a negative value that Newton's method finds from many starts.
Equilibria find_equilibria(const Model& model, const Assignments& settings, double start);

}  // namespace episweep
