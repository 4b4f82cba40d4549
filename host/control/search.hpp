// The best schedule at one point: from several starts, on a mesh that is refined until it is
// enough.
#pragma once

#include <cstdint>

#include "host/control/lagrangian.hpp"

namespace episweep {

enum class Verdict : std::uint8_t { ok, not_converged, infeasible };

/// With more doubt than this, a search has not converged.
constexpr double most_doubt = 5e-5;

struct BestSchedule {
  Schedule schedule;
  Verdict verdict = Verdict::ok;
  kernel::Status status = kernel::ok;  // otherwise no start could be solved
  double objective = 0;
  double doubt = 0;  // about how much more of the objective could be gained, as a share of its size
  double share_met = 1;         // of the samples
  std::optional<double> rival;  // the objective at the next best optimum that a start led to
};

/// `held` has the values of the controls that are not free. It sets the problem's units.
BestSchedule best_schedule(ControlProblem& problem, const Schedule& held);

}  // namespace episweep
