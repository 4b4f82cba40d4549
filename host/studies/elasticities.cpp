// The elasticity of each output for each parameter, at each point of a sweep.
#include "host/analysis/elasticities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/repeated_warnings.hpp"
#include "host/interface/common_options.hpp"
#include "host/store/status.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_listed_entries = 12;
constexpr std::uint64_t values_at_once = 200'000;
constexpr double shown_digits = 1e7;

class ElasticityRows {
 public:
  ElasticityRows(const Sweep& sweep, bool each, const Context& context)
      : sweep_(sweep),
        context_(context),
        points_{sweep.design.scenarios, sweep.design.grid},
        elasticities_(sweep, each ? SIZE_MAX : most_listed_entries, context) {
    if (sweep.design.sampling) {
      for (const Varied& varied : sweep.design.sampling->varied) {
        medians_.push_back(varied.levels().median);
      }
      context.note("the sampled parameters stand at their medians");
    }
  }

  [[nodiscard]] Names headings() const {
    Names names(points_.first_grid_axis(), "scenario");
    std::ranges::transform(points_.grid, std::back_inserter(names), &Axis::name);
    names.insert(names.end(), {"output", "parameter", "value"});
    return names;
  }

  void write(TableSink& out) {
    // Each call of the engine would repeat its warnings.
    Context once = context_;
    const DiagnosticLog log(once);
    RepeatedWarnings warnings(context_);
    const Draws draws(points_);
    const std::size_t parameters = elasticities_.parameters().size();
    const std::uint64_t at_once =
        1 + values_at_once / parameters / (parameters + sweep_.problem.outputs.size());
    for (std::uint64_t first = 0; first < points_.rows(); first += at_once) {
      std::vector<RowInputs> rows;
      for (std::uint64_t point = first; point < std::min(first + at_once, points_.rows());
           ++point) {
        RowInputs& row = rows.emplace_back(draws.row(point));
        row.insert(row.end(), medians_.begin(), medians_.end());
      }
      const std::vector<Elasticities::AtPoint> found = elasticities_.at(rows, once);
      for (std::size_t i = 0; i < rows.size(); ++i) {
        write_point(out, first + i, rows[i], found[i], warnings);
      }
    }
    out.finish();
    warnings.finish();
  }

 private:
  void write_point(TableSink& out, std::uint64_t point, const RowInputs& row,
                   const Elasticities::AtPoint& found, RepeatedWarnings& warnings) const {
    const auto axes = std::span(row).subspan(points_.scenario_inputs().size(), points_.grid.size());
    const Names scenario(
        points_.first_grid_axis(),
        points_.scenarios.empty()
            ? ""
            : points_.scenarios[point / (points_.rows() / points_.scenarios.size())].name);
    Names place = scenario;
    for (std::size_t i = 0; i < axes.size(); ++i) {
      place.push_back(points_.grid[i].name + " = " + number_text(axes[i]));
    }
    const std::string where = place.empty() ? "" : " at " + joined(place);
    for (std::size_t output = 0; output < found.outputs.size(); ++output) {
      const std::string& name = sweep_.problem.outputs[output].name;
      for (std::size_t i = 0; i < found.found.size(); ++i) {
        const Elasticity& one = found.found[i][output];
        const bool is_known = one.roughness <= Elasticity::roughest;
        out.texts(scenario);
        std::ranges::for_each(axes, [&](double value) { out.number(value); });
        out.texts({name, elasticities_.parameters()[i]});
        out.number(is_known ? std::round(one.value * shown_digits) / shown_digits + 0.0
                            : std::nan(""));
        if (!is_known && (i == 0 || has_value(found, output))) {
          warnings.add("'" + name + "' lacks an elasticity",
                       fmt::format("'{}'{} {}", name, where, obstacle(found, output, i)));
        }
      }
    }
  }

  static bool has_value(const Elasticities::AtPoint& found, std::size_t output) {
    return std::isfinite(found.outputs[output]) && found.outputs[output] != 0;
  }

  [[nodiscard]] std::string obstacle(const Elasticities::AtPoint& found, std::size_t output,
                                     std::size_t parameter) const {
    if (found.status != kernel::ok) {
      const StatusText failure = status_text(found.status);
      return fmt::format("has no elasticities, as its row failed as {}: {}", failure.name,
                         failure.advice);
    }
    if (!has_value(found, output)) {
      return "is " + number_text(found.outputs[output]) + ", so it has no elasticities";
    }
    const Elasticity& one = found.found[parameter][output];
    return fmt::format(
        "has no elasticity for '{}': {}", elasticities_.parameters()[parameter],
        std::isnan(one.value)
            ? "it has no value once that changes, as for the exponent of a state that is 0"
            : fmt::format("it is at a jump or a corner, or within the solver's error "
                          "of 0. Just below it gives {}, and just above {}",
                          readable(one.below, 4), readable(one.above, 4)));
  }

  const Sweep& sweep_;
  const Context& context_;
  Design points_;
  std::vector<double> medians_;
  Elasticities elasticities_;
};

void do_elasticities(const Arguments& arguments, Caller& caller) {
  read_hardware(arguments, caller);
  Sweep sweep = read_sweep_argument(arguments, caller);
  refuse_controls(sweep, "`elasticities`");
  if (sweep.problem.solver.is_random()) {
    caller.caveat(Concern::study,
                  "these are the elasticities of the model's equations, without chance");
    sweep.problem.solver = {};
    sweep.problem.stream.reset();
    sweep.problem.inputs.pop_back();
    sweep.design.replicates.reset();
  }
  if (sweep.problem.outputs.empty()) {
    throw InputError("the sweep has no outputs; add some to [outputs]");
  }
  tell_of_system(sweep, build_system(sweep.problem), caller);
  ElasticityRows rows(sweep, arguments.has("--each"), caller);
  caller.show({rows.headings(), [&](TableSink& out) { rows.write(out); }});
}

}  // namespace

Command elasticities_command() {
  return {"elasticities", "Print the elasticity of each output for each parameter",
          "episweep elasticities malaria-endemic",
          sweep_options() + Options{{"--each", "", "List every entry of a large array"}} +
              hardware_options(),
          do_elasticities};
}

}  // namespace episweep
