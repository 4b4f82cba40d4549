// The best schedule for each point of a sweep with [controls].
#pragma once

#include <optional>
#include <vector>

#include "host/control/search.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct ControlOptions {
  Span objective;
  std::optional<Span> target;
  double probability = 1;
};

struct Schedules {
  std::vector<BestSchedule> best;  // of each point
  Diagnostics doubts;
};

Schedules find_schedules(const Sweep& sweep, const ControlOptions& options, const Context& context);

/// What the search differentiates. Its last outputs are the objective and the target's margins.
Problem control_problem(const Sweep& sweep, const ControlOptions& options);

std::string_view name_of(Verdict verdict);

}  // namespace episweep
