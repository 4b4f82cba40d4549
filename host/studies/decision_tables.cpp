#include "host/studies/decision_tables.hpp"

#include <fmt/format.h>

#include <cmath>
#include <memory>

#include "host/analysis/frontier.hpp"
#include "host/run/describe.hpp"

namespace episweep {
namespace {

Names warnings_of(const Optimum& optimum, const Sweep& sweep, bool has_target) {
  Names values;
  for (std::size_t axis = 0; axis < sweep.grid.size(); ++axis) {
    values.push_back(sweep.grid[axis].name + " = " + readable(optimum.values[axis]));
  }
  Names warnings;
  if (!std::isfinite(optimum.objective)) {
    warnings.emplace_back("no point has a number to minimize; run the sweep to see why");
    return warnings;
  }
  if (!optimum.meets_target && has_target) {
    warnings.push_back(
        fmt::format("no point was found that meets the target often enough. The nearest is {}, "
                    "with a probability of {:.4g}. Widen the axes, or ease the target",
                    joined(values), optimum.probability));
  }
  if (optimum.failed > 0) {
    warnings.push_back(fmt::format(
        "{} failed or gave NaN at {}; such rows are left out of the mean, and miss the target",
        counted(optimum.failed, "row"), joined(values)));
  }
  return warnings;
}

}  // namespace

Table optimum_table(const Sweep& sweep, const OptimizeOptions& options, const Context& context) {
  const std::vector<Optimum> optima = find_optima(sweep, options, context);
  Names headings(sweep.scenarios.empty() ? 0 : 1, "scenario");
  for (const Axis& axis : sweep.grid) {
    headings.push_back(axis.name);
  }
  headings.insert(headings.end(), {"objective", "probability"});
  return {headings,
          [optima, sweep, has_target = options.target.has_value(), &context](TableSink& out) {
            Names warnings;
            for (std::size_t i = 0; i < optima.size(); ++i) {
              std::string where;
              if (!sweep.scenarios.empty()) {
                out.text(sweep.scenarios[i].name);
                where = "in the scenario " + sweep.scenarios[i].name + ", ";
              }
              for (const double value : optima[i].values) {
                out.number(optima[i].meets_target ? value : std::nan(""));
              }
              out.number(optima[i].meets_target ? optima[i].objective : std::nan(""));
              out.number(optima[i].probability);
              for (const std::string& warning : warnings_of(optima[i], sweep, has_target)) {
                warnings.push_back(where + warning);
              }
            }
            out.finish();
            context.warn_of_each(warnings);
          }};
}

Table frontier_table(const Results& results, const Span& cost, const Span& burden,
                     const std::vector<Span>& where, const Context& context) {
  repeat_caveats(results.description(), context);
  const Points points(results, where);
  const auto frontier = std::make_shared<const Frontier>(results, points, cost, burden, context);
  warn_of({results.audit(), ""}, context);
  Names headings = points.axis_names();
  headings.insert(headings.end(), {"cost", "burden", "icer", "verdict"});
  return {headings, [points, frontier, &context](TableSink& out) {
            for (const Strategy& strategy : frontier->strategies()) {
              out.texts(points.labels(strategy.point));
              for (const double value : {strategy.cost, strategy.burden, strategy.icer}) {
                out.number(value);
              }
              out.text(name_of(strategy.verdict));
            }
            out.finish();
            context.warn_of_each(frontier->warnings());
          }};
}

}  // namespace episweep
