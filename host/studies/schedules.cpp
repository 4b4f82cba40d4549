#include "host/studies/schedules.hpp"

#include <algorithm>
#include <cmath>

#include "host/analysis/order.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/run/describe.hpp"

namespace episweep {

Table schedules_table(const ResultFile& results, const std::vector<Span>& conditions) {
  const Sweep sweep = recorded_sweep(results.description());
  if (sweep.controls.empty()) {
    throw InputError("'" + results.path().string() +
                     "' has no schedules, as it is not from `episweep control`");
  }
  const Points points(results, conditions);
  Names headings = points.axis_names();
  headings.insert(headings.end(), {"control", "time", "value"});
  const auto write = [sweep, points, schedules = schedules_of(sweep)](TableSink& out) {
    points.for_each([&](std::uint64_t point) {
      for (std::size_t i = 0; i < sweep.controls.size(); ++i) {
        const Curve& curve = schedules[point][i];
        for (std::size_t knot = 0; knot < curve.times.size(); ++knot) {
          out.texts(points.labels(point));
          out.text(sweep.controls[i].name);
          out.number(sweep.problem.start + curve.times[knot]);
          out.number(curve.values[knot]);
        }
      }
    });
    out.finish();
  };
  return {headings, write, types_of(results.description())};
}

std::vector<std::vector<double>> without_control(const Sweep& sweep, std::uint64_t point,
                                                 const Context& context) {
  constexpr std::uint64_t most_samples = 200;
  const Problem& problem = sweep.problem;
  Paths idle(problem.moving.size());
  for (const PathParameter& control : problem.moving) {
    idle.add(std::array{Piece{0, control.typical}});
  }
  const Draws draws(sweep.design);
  std::vector<RowInputs> rows;
  for (std::uint64_t sample = 0; sample < std::min(sweep.design.kept_samples(), most_samples);
       ++sample) {
    follow_first_paths(problem,
                       rows.emplace_back(draws.row(point * sweep.design.samples() + sample)));
  }
  Problem asked = problem;
  asked.outputs.clear();
  const auto solved =
      CompiledProblem(asked, {}, context.on_cpu()).solve_rows(rows, context, {.paths = &idle});
  std::vector<std::vector<double>> medians(problem.trajectories.size());
  for (std::size_t place = 0; place < medians.size() * problem.times.size(); ++place) {
    std::vector<double> values;
    for (const RowSolution& row : solved) {
      values.insert(values.end(), std::isfinite(row.trajectories[place]) ? 1 : 0,
                    row.trajectories[place]);
    }
    std::ranges::sort(values);
    medians[place / problem.times.size()].push_back(sorted_quantile(values, 0.5));
  }
  return medians;
}

}  // namespace episweep
