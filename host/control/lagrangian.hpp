// The augmented Lagrangian of a control problem: one smooth number for a schedule, with its
// gradient.
//
// A target adds a penalty in each sample. A peak is no smooth function of a schedule, least of all
// one that holds it level. So it is replaced by a weighted mean of the highest values in each of
// some intervals, whose weights are multipliers too (Bertsekas 1982, section 3.3).
#pragma once

#include <span>
#include <vector>

#include "host/engine/gradients.hpp"
#include "host/sweep/controls.hpp"

namespace episweep {

/// What is asked at one point of a sweep.
struct ControlProblem {
  Gradients& gradients;
  std::span<const Control> controls;
  std::vector<bool> is_free;  // of each control
  std::vector<RowInputs> samples;
  std::size_t objective = 0;  // among the outputs. All that follow are the target's margins
  std::size_t margins = 0;
  double probability = 1;
  double span = 0;
  double unit = 1;                   // the objective's size
  std::vector<double> margin_units;  // how much each varies
  const Context& context;
  std::function<void(std::size_t solutions)> on_solved;
};

struct Multipliers {
  double penalty = 10;
  double sharpness = 10;           // of the peaks
  double caution = 0;              // by which the target is to be passed
  std::vector<double> of_targets;  // [sample][margin]
  std::vector<bool> is_excused;    // from the target, under a probability

  std::vector<double> knots{0};  // at which the intervals begin
  std::vector<double> shares;    // [sample][watch][interval]
  std::vector<double> heights;   // [sample][watch]: about how large each peak is

  /// Shares out the weights among other intervals.
  void move_to(const std::vector<double>& other_knots, double span);
};

/// Numbers are in the problem's units.
struct Assessment {
  kernel::Status status = kernel::ok;
  double merit = HUGE_VAL;
  double objective = HUGE_VAL;
  std::vector<double> misses;  // [sample][margin], above 0 where the target is missed
  double miss = 0;             // the worst among as many of the best samples as must meet it
  double slack = 0;            // what the multipliers say that misses and spare margins are worth
  double blur = 0;             // and the difference between the peaks and their stand-ins
  double value = HUGE_VAL;     // the objective as it would be at the target, by the multipliers
  Multipliers next;

  std::vector<double> knots;  // of the gradient's segments
  Gradient gradient;
};

/// The segments are those of the schedule and the multipliers, cut again at `more_knots`. The
/// solver's tolerance is a share of the one that the objective is to have.
Assessment assess(const ControlProblem& problem, const Schedule& schedule,
                  const Multipliers& multipliers, double tolerance,
                  std::span<const double> more_knots = {});

/// The times of all the curves, before the end, each once.
std::vector<double> knots_of(const Schedule& schedule, double span);

}  // namespace episweep
