#include "host/problem/period_map.hpp"

#include <algorithm>

namespace episweep {

Problem period_map_of(Problem problem) {
  problem.is_period_map = true;
  problem.outputs.clear();
  for (const std::string& state : problem.model->states()) {
    const Span& span = problem.model->at(state).span;
    problem.inputs.push_back({restart_input(state)});
    problem.outputs.push_back({state, call_syntax("at", name_syntax(state, span))});
    problem.outputs.back().expression.operands.push_back(name_syntax(stop_time_input, span));
  }
  problem.inputs.insert(problem.inputs.end(), {{infection_factor_input}, {stop_time_input}});
  problem.trajectories.clear();
  problem.times.clear();

  problem.missing_end.reset();
  problem.fork.reset();
  problem.is_summed = false;
  problem.end = problem.start;

  // The audit's problem gets a tighter tolerance than the run's, so that it checks something.
  const Method* method = problem.solver.adaptive() && !problem.solver.is_random()
                             ? problem.solver.method
                             : &methods().front();
  problem.solver = {.method = method,
                    .rtol = std::clamp(problem.solver.rtol / 10, 1e-13, 1e-12),
                    .atol = 1e-100,
                    .mixed = false,
                    .max_step = problem.solver.max_step};
  return problem;
}

}  // namespace episweep
