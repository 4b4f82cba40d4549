#include "host/analysis/reproduction.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "host/analysis/differences.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/model/algebra/graph.hpp"
#include "host/model/binding.hpp"
#include "host/problem/r0_checks.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// The differences have an error near 1e-11 at the first of these. The others are for a parameter
/// that is near a switch, a corner or a pole.
constexpr std::array nudges{0x1p-12, 0x1p-18, 0x1p-24, 0x1p-30};

struct VariedParameter {
  std::size_t index;  // among the result's
  std::size_t input;
  double value;
  Elasticity elasticity;
};

std::string without_index(const std::string& name, const Elasticity& elasticity, bool is_periodic) {
  if (std::isnan(elasticity.value)) {
    return "'" + name + "' has no index, as " +
           (is_periodic ? "the model is not periodic" : "R0 does not exist") + " once it changes";
  }
  const auto side = [](double slope) {
    return std::abs(slope) > (1U << 12U) ? "R0 jumps" : "it is " + readable(slope, 4);
  };
  return fmt::format(
      "'{}' has no index, as it is at a switch or a corner: just below {}, and just above {}", name,
      side(elasticity.below), side(elasticity.above));
}

/// Gives each parameter a place in the result, and makes an input of each that is not 0.
std::vector<VariedParameter> vary_parameters(Problem& problem, std::size_t most_entries,
                                             Reproduction& result) {
  const Model& model = *problem.model;
  Graph graph;
  Binding binding(model, graph, problem.start);
  binding.fix(problem.fixed);
  std::map<std::string, Input> inputs;
  std::vector<VariedParameter> varied;
  const auto arrays = large_arrays(model, most_entries);
  for (const auto& name : model.names_of(Definition::Kind::parameter)) {
    const bool whole = arrays.contains(name);
    const std::string& varies = whole ? arrays.at(name) : name;
    if (!inputs.contains(varies)) {
      if (const double value = whole ? 1 : graph.constant_value(binding.value_of(name)).value_or(0);
          value != 0) {
        varied.push_back({result.indices.size(), 0, value});
        inputs[varies] = {varies, std::nan(""), true};
      }
      result.indices.emplace_back(varies, 0);
    }
    if (whole) {
      inputs[varies].scales.push_back(name);
    }
  }
  if (!arrays.empty()) {
    const std::string text =
        "a name with an index stands for a change in all its entries at once; ";
    result.diagnostics.push_back({Concern::study, text + option("each") + " lists each", {}, true});
  }
  for (const auto& [name, input] : inputs) {
    problem.inputs.push_back(input);
  }
  for (VariedParameter& one : varied) {
    one.input = static_cast<std::size_t>(
        std::distance(inputs.begin(), inputs.find(result.indices[one.index].first)));
  }
  return varied;
}

[[noreturn]] void fail_without_r0(const Names& obstacles, const Diagnostics& diagnostics) {
  std::string text =
      !obstacles.empty()
          ? ": " + joined(obstacles, "; or ")
          : ". Either the infected would not die out without new infections: check that the "
            "`infections` lines hold every source of cases. Or a rate is negative, as when shares "
            "add up to more than 1. Or the other states find no single "
            "steady state without disease: give theirs in `disease_free` lines";
  for (const Diagnostic& one : diagnostics) {
    text += one.is_caveat ? "" : "\nnote: " + one.text;
  }
  throw InputError("R0 does not exist for these values" + text);
}

}  // namespace

Reproduction find_reproduction(const std::shared_ptr<const Model>& model,
                               const Assignments& settings, double start,
                               const std::optional<Syntax>& period, std::size_t most_entries,
                               const Context& context) {
  const Span use = span_of("MODEL", model->source().name);
  Reproduction result;
  Problem problem{.model = model, .fixed = settings, .start = start, .end = start};
  problem.outputs.push_back({"R0", {Syntax::Kind::call, 0, "r0", {}, false, use}});
  if (period) {
    problem.outputs[0].expression.operands.push_back(*period);
  }
  result.diagnostics = check_r0(problem, build_system(problem), std::vector<RowInputs>(1));

  std::vector<VariedParameter> varied = vary_parameters(problem, most_entries, result);
  std::vector<VariedParameter*> open(varied.size());
  std::ranges::transform(varied, open.begin(), [](VariedParameter& one) { return &one; });

  CompiledProblem compiled(problem, {}, context.on_cpu());
  const double noise = period ? 5e-10 : 5e-14;
  for (const double nudge : std::span(nudges).first(period ? 2 : nudges.size())) {
    std::vector<RowInputs> rows(1 + open.size() * stencil.size(), problem.typical_row());
    for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
      const VariedParameter& one = *open[i / stencil.size()];
      rows[1 + i][one.input] = one.value * (1 + stencil.at(i % stencil.size()) * nudge);
    }
    Names obstacles;
    const std::vector<double> columns = columns_of(rows);
    std::vector<double> values =
        compiled
            .solve(RowSource::of_columns(columns, rows.size()), {0, rows.size()}, context,
                   {.allow_negative = true, .r0_obstacles = &obstacles, .near_row = rows.data()})
            .outputs[0];
    result.r0 = values[0];
    if (!std::isfinite(result.r0)) {
      fail_without_r0(obstacles, result.diagnostics);
    }
    std::ranges::for_each(values, [&](double& y) { y = y / result.r0 - 1; });
    for (std::size_t i = 0; i < open.size(); ++i) {
      open[i]->elasticity.improve(Elasticity::of(std::span(values).subspan(1 + i * stencil.size()),
                                                 nudge, nudge == nudges[0]));
    }
    std::erase_if(open, [&](const VariedParameter* one) {
      // A smaller change of a period would pass for its rounding.
      return one->elasticity.roughness < std::max(1e-8, noise / nudge) ||
             (period && std::isnan(one->elasticity.value));
    });
    if (open.empty() || result.r0 == 0) {
      break;
    }
  }
  for (const VariedParameter& one : varied) {
    auto& [name, index] = result.indices[one.index];
    const double digits = period ? 1e6 : 1e9;
    index = std::round(one.elasticity.value * digits) / digits + 0.0;
    if (one.elasticity.roughness > Elasticity::roughest && result.r0 != 0) {
      index = std::nan("");
      result.diagnostics.push_back(
          {Concern::study, without_index(name, one.elasticity, period.has_value())});
    }
  }
  if (result.r0 == 0) {
    result.diagnostics.push_back({Concern::study, "R0 is 0, so it has no indices", {}, true});
  }
  return result;
}

}  // namespace episweep
