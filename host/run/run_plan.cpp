#include "host/run/run_plan.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <utility>

#include "host/engine/forking.hpp"

namespace episweep {
namespace {

std::string sharing_text(const Sweep& sweep, const Forking& forking) {
  const Design& design = sweep.design;
  Names late;
  for (std::size_t axis = 0; axis < design.first_grid_axis() + design.grid.size(); ++axis) {
    if ((forking.late >> axis) % 2 != 0) {
      late.push_back(axis < design.first_grid_axis()
                         ? "scenario"
                         : design.grid[axis - design.first_grid_axis()].name);
    }
  }
  const Problem& problem = sweep.problem;
  const double time = problem.start + forking.fork.by;
  const Calendar& calendar = problem.model->calendar();
  const int digits = problem.solver.precision == Precision::float32 ? 4 : 10;
  return fmt::format(
      "until {}, solved once for each {} that differ only in {}",
      calendar.start ? calendar.day_of(time) : fmt::format("t = {:.{}g}", time, digits),
      counted(rows_a_beginning(design, forking.late), "row"), in_words(late, "and"));
}

}  // namespace

RunPlan::RunPlan(const Sweep& sweep) : workload(Workload::of(sweep.design)) {
  Problem problem = sweep.problem;
  if (!sweep.store.rows) {
    problem.is_summed = true;
    for (const auto& [name, goal] : listed_goals(sweep)) {
      add_goal_outputs(goal, problem);
    }
  }
  auto made = std::make_shared<LoweredProblem>(std::move(problem));
  if (const auto forking = best_forking(*made, sweep.design)) {
    made->problem.fork = forking->fork;
    workload.late_axes = forking->late;
    workload.work_left = forking->work_left;
    sharing = sharing_text(sweep, *forking);
  }
  lowered = std::move(made);
}

}  // namespace episweep
