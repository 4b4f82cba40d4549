// The knots of a schedule: where it needs more, and where it only jumps between its bounds.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "host/control/lagrangian.hpp"

namespace episweep {

/// The width of the ramp that stands for a jump, as a share of the span. Moving a ramp changes the
/// control's value on it, so the gradient by that value gives the one by the jump's time.
constexpr double width_of_a_jump = 1e-7;

/// The free controls follow `shape`, which takes a control and a share of the span to a share of
/// the range. The others stay as they are in `held`.
Schedule first_schedule(const ControlProblem& problem, Schedule held,
                        const std::function<double(std::size_t, double)>& shape);

/// Pontryagin's condition, tested on pieces far shorter than the schedule's own.
struct Residual {
  std::vector<double> knots;  // of the intervals
  std::vector<double> parts;  // the descent left in each, as in box_minimum.hpp
  double total = 0;
};

Residual residual_of(const ControlProblem& problem, const Schedule& schedule,
                     const Multipliers& multipliers);

/// Cuts the intervals that have most of the residual. The curves stay the same functions.
Schedule refined(const ControlProblem& problem, Schedule schedule, const Residual& residual);

/// Turns each quick passage from one bound to the other into a jump, with the same area. Nothing if
/// there is none.
std::optional<Schedule> with_jumps(const ControlProblem& problem, Schedule schedule);

/// Whether a jump's ramp begins at this knot.
bool is_jump(const Curve& curve, std::size_t knot, double span);

/// With true jumps in place of their ramps, and without the knots at which nothing happens.
Schedule tidied(const ControlProblem& problem, Schedule schedule);

}  // namespace episweep
