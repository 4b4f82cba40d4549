// A model's steady states without and with disease, and whether each is stable.
#pragma once

#include <vector>

#include "host/model/r0/disease_free_state.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct Equilibrium {
  bool endemic = false;
  double max_real_eigenvalue = 0;
  std::vector<double> states;  // NaN for a counter, which never rests
  int unstable = 0;            // how many eigenvalues have a real part above 0
  bool spirals = false;        // whether the one nearest to that edge is complex
  bool is_pinned = false;  // whether a flow that does not shrink with them removes the first cases
};

struct Equilibria {
  std::vector<Equilibrium> found;  // the disease-free one first, if there is one
  Names remarks;
  Names warnings;
};

/// Totals that the equations conserve keep their initial values. The endemic states are those
/// without a negative value that Newton's method finds from many starts.
Equilibria find_equilibria(const Model& model, const Assignments& settings, double start);

// The parts of that, for following equilibria along a parameter.

/// Where errors point. Fails if the model is too large.
Span checked_for_equilibria(const Model& model);

/// Fails unless there is just one.
Vector disease_free_equilibrium(Binding& binding, const DiseaseFreeState& finder,
                                const SteadyStates& system, const Span& use);

/// Of a model that lists no infected state, all its equilibria. `continuum` is set if there are
/// also some that form one. Each `round` from 1 on has fewer starts, and others.
std::vector<Vector> endemic_equilibria(const Model& model, const SteadyStates& system,
                                       bool& continuum, std::uint64_t round = 0);

Equilibrium classified(const Model& model, const SteadyStates& system, const Vector& x,
                       bool endemic);

/// What a reader must know of any of the model's equilibria.
Names remarks_on_equilibria(Binding& binding, const SteadyStates& system,
                            const Equilibrium* disease_free);

}  // namespace episweep
