// The best schedule with given knots, by the method of multipliers.
#pragma once

#include "host/control/lagrangian.hpp"

namespace episweep {

struct Descent {
  Schedule schedule;
  Multipliers multipliers;
  Assessment found;
  double gain_left = HUGE_VAL;   // in its own values and times of jumps
  bool is_settled = false;       // the multipliers too, and so the target is met
  bool is_out_of_reach = false;  // the target
};

/// Moves its values, and the times of its jumps. The tolerance is of the objective, in its unit.
void descend(const ControlProblem& problem, Descent& descent, double tolerance);

}  // namespace episweep
