// A user's sweep, once it is read: a problem, the design of its rows, and words for the results.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "host/design/design.hpp"
#include "host/problem/formulas.hpp"
#include "host/problem/system.hpp"
#include "host/sweep/controls.hpp"

namespace episweep {

/// The table [store].
struct Storage {
  bool rows = true;
  std::vector<Span> targets;
};

struct Sweep {
  Problem problem;
  Design design;
  std::shared_ptr<const Observations> fit;  // its priors are the design's samples

  std::vector<Control> controls;
  std::string schedules;  // that those follow, once `control` has found them
  Storage store;
  SourcePtr source;
  Names overrides;  // of [set], each as NAME=VALUE
  std::string title;
  std::map<std::string, std::string> labels;  // words for outputs, trajectories and parameters
};

/// The goals of a target. Those that are also among the listed ones have their places.
std::vector<Goal> goals_of(const Sweep& sweep, const Span& target);

/// Those of all the targets of [store], each with its text and any labels.
std::vector<std::pair<std::string, Goal>> listed_goals(const Sweep& sweep);

/// Reads NAME=VALUE.
std::pair<std::string, double> read_assignment(const Model& model, const std::string& text);

/// Tells of settings that could not be kept, of tables that may be misread, and of any fit that the
/// draws are from.
void tell_of_inputs(const Sweep& sweep, const Context& context);

/// As in r0_checks.hpp and discounting.hpp, for a few rows spread through the sweep.
void tell_of_system(const Sweep& sweep, const System& system, const Context& context);

}  // namespace episweep
