#include "host/analysis/elasticities.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "host/run/audit.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// Rows are solved to about 1e-12, so the first gives about eight digits. The second is for a
/// parameter that is near a threshold or a corner.
constexpr std::array wide_nudges{0x1p-11, 0x1p-17};
constexpr double smooth = 1e-7;

/// The parameters, and the initial values that the sweep varies. Each multiplies those it stands
/// for.
std::vector<Input> factors_of(const Sweep& sweep, std::size_t most_entries) {
  const Model& model = *sweep.problem.model;
  Names names = model.names_of(Definition::Kind::parameter);
  for (const std::string& name : sweep.design.inputs()) {
    const bool is_new = model.find(name) != nullptr && std::ranges::count(names, name) == 0;
    names.insert(names.end(), is_new ? 1 : 0, name);
  }
  const auto arrays = large_arrays(model, most_entries);
  std::vector<Input> factors;
  for (const std::string& name : names) {
    const std::string& shown = arrays.contains(name) ? arrays.at(name) : name;
    if (factors.empty() || factors.back().name != shown) {
      factors.push_back({shown, 1});
    }
    factors.back().scales.push_back(name);
    if (factors.size() > limits::inputs) {
      throw InputError("elasticities are taken for " + counted(limits::inputs, "parameter") +
                       " at most; leave out " + option("each") + ", or put some in arrays");
    }
  }
  if (factors.empty()) {
    throw InputError("the model has no parameters; name its numbers in `param` lines");
  }
  return factors;
}

}  // namespace

/// An exponent that varies has no series at zero, so those are compiled apart from the rest.
Elasticities::Elasticities(const Sweep& sweep, std::size_t most_entries, const Context& context) {
  const std::vector<Input> factors = factors_of(sweep, most_entries);
  const auto exponents = names_in_exponents(*sweep.problem.model);
  for (const bool of_exponents : {false, true}) {
    Problem problem = reference_problem(sweep.problem);
    problem.trajectories.clear();
    problem.times.clear();
    Part part;
    for (std::size_t i = 0; i < factors.size(); ++i) {
      if (exponents.contains(factors[i].scales[0]) != of_exponents) {
        continue;
      }
      Factor& factor = part.factors.emplace_back(Factor{i, problem.inputs.size(), {}});
      for (std::size_t j = 0; j < sweep.problem.inputs.size(); ++j) {
        const Input& input = sweep.problem.inputs[j];
        if (input.at_baseline && std::ranges::count(factors[i].scales, input.name) > 0) {
          factor.sources.push_back(j);
        }
      }
      // No expression can name it, and so take it for the parameter.
      problem.inputs.emplace_back(factors[i]).name = "factor of " + factors[i].name;
      if (!factor.sources.empty()) {
        Input own = problem.inputs.back();
        own.at_baseline = 1;
        problem.inputs.push_back(std::move(own));
      }
    }
    const std::uint64_t rows = sweep.design.points() * stencil.size() * part.factors.size();
    if (rows > 0) {
      part.engine = std::make_unique<CompiledProblem>(
          std::move(problem),
          Workload{rows < 10'000 ? OptimizeFor::compile_time : OptimizeFor::speed, rows}, context);
      parts_.push_back(std::move(part));
    }
  }
  std::ranges::transform(factors, std::back_inserter(parameters_), &Input::name);
}

/// A row shares a parameter with its baseline unless an axis gives either of them a number for it.
std::size_t Elasticities::Factor::input_in(const RowInputs& row, const Problem& problem) const {
  const auto has_number = [&](std::size_t source) {
    return !std::isnan(row[source]) || !std::isnan(problem.inputs[source].at_baseline.value_or(0));
  };
  return input + (std::ranges::any_of(sources, has_number) ? 1 : 0);
}

void Elasticities::nudge(Part& part, double size, std::span<const RowInputs> rows,
                         std::vector<AtPoint>& points, const Context& context) {
  struct Task {
    std::size_t point;
    std::size_t parameter;
    std::size_t centre;  // among the trials
    std::size_t first;
  };
  const bool is_widest = size == wide_nudges[0];
  const Problem& problem = part.engine->problem();
  std::vector<RowInputs> trials;
  std::vector<Task> tasks;
  for (std::size_t point = 0; point < rows.size(); ++point) {
    RowInputs centre = rows[point];
    centre.resize(problem.inputs.size(), 1);
    const std::size_t place = trials.size();
    trials.push_back(centre);
    for (const Factor& factor : part.factors) {
      const auto is_rough = [](const Elasticity& one) { return one.roughness > smooth; };
      if (is_widest || std::ranges::any_of(points[point].found[factor.parameter], is_rough)) {
        tasks.push_back({point, factor.parameter, place, trials.size()});
        for (const double multiple : stencil) {
          trials.emplace_back(centre)[factor.input_in(centre, problem)] = 1 + multiple * size;
        }
      }
    }
  }
  const std::vector<RowSolution> solved = part.engine->solve_rows(trials, context);
  for (const Task& task : tasks) {
    AtPoint& point = points[task.point];
    const RowSolution& centre = solved[task.centre];
    if (point.outputs.empty()) {
      point.outputs = centre.outputs;
      point.status = centre.status;
    }
    point.found[task.parameter].resize(centre.outputs.size());
    for (std::size_t output = 0; output < centre.outputs.size(); ++output) {
      std::array<double, stencil.size()> changes{};
      for (std::size_t i = 0; i < changes.size(); ++i) {
        changes.at(i) = solved[task.first + i].outputs[output] / centre.outputs[output] - 1;
      }
      point.found[task.parameter][output].improve(Elasticity::of(changes, size, is_widest));
    }
  }
}

std::vector<Elasticities::AtPoint> Elasticities::at(std::span<const RowInputs> rows,
                                                    const Context& context) {
  std::vector<AtPoint> points(rows.size(),
                              {.found = std::vector<std::vector<Elasticity>>(parameters_.size())});
  for (Part& part : parts_) {
    for (const double size : wide_nudges) {
      nudge(part, size, rows, points, context);
    }
  }
  return points;
}

}  // namespace episweep
