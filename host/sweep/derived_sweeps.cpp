#include "host/sweep/derived_sweeps.hpp"

#include <algorithm>
#include <utility>

namespace episweep {

Sweep likelihood_sweep(Sweep fit) {
  const FitTable& table = *fit.fit;
  const Syntax filled_in = number_syntax(0, table.streams[0].first.span);
  fit.form = Sweep::Form::likelihood;
  fit.outputs = {{"log_likelihood", filled_in}};
  fit.trajectories.clear();
  fit.times = table.times;
  fit.times.insert(fit.times.begin(), fit.start);
  fit.end = fit.times.back();
  fit.keep.reset();
  return fit;
}

Sweep period_map_sweep(Sweep sweep) {
  Names names = sweep.inputs();
  names.erase(names.begin(), names.begin() + std::ssize(sweep.scenario_inputs()));
  sweep.form = Sweep::Form::period_map;
  sweep.outputs.clear();
  for (const std::string& state : sweep.model->states()) {
    const Span& span = sweep.model->at(state).span;
    names.push_back(restart_input(state));
    sweep.outputs.push_back({state, call_syntax("at", name_syntax(state, span))});
    sweep.outputs.back().expression.operands.push_back(name_syntax(stop_time_input, span));
  }
  names.insert(names.end(), {infection_factor_input, stop_time_input});
  sweep.grid.clear();
  for (std::string& name : names) {
    sweep.grid.push_back(listed_axis(std::move(name), {1}));
  }
  sweep.sampling.reset();
  sweep.trajectories.clear();
  sweep.times.clear();
  sweep.keep.reset();
  sweep.missing_end.reset();
  sweep.end = sweep.start;

  // The audit's sweep gets a tighter tolerance than the run's, so that it checks something.
  const Method* method = sweep.solver.adaptive() ? sweep.solver.method : &methods().front();
  sweep.solver = {.method = method,
                  .rtol = std::clamp(sweep.solver.rtol / 10, 1e-13, 1e-12),
                  .atol = 1e-100,
                  .mixed = false,
                  .max_step = sweep.solver.max_step};
  return sweep;
}

}  // namespace episweep
