// What `run` compiles for a sweep, and how much it will solve.
#pragma once

#include <memory>
#include <string>

#include "host/backend/workload.hpp"
#include "host/codegen/lowered_problem.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct RunPlan {
  explicit RunPlan(const Sweep& sweep);

  std::shared_ptr<const LoweredProblem>
      lowered;  // with any fork, and the outputs of listed targets
  Workload workload;
  std::string sharing;  // in words; empty if no beginning is shared
};

}  // namespace episweep
