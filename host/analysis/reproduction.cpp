#include "host/analysis/reproduction.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "host/engine/compiled_problem.hpp"
#include "host/model/algebra/graph.hpp"
#include "host/model/binding.hpp"
#include "host/problem/r0_checks.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// Central differences of the fourth order, whose error at this relative step is near 1e-11.
constexpr double nudge = 1.0 / 4096;
constexpr std::array<std::pair<double, double>, 4> stencil{
    {{-2, 1.0 / 12}, {-1, -8.0 / 12}, {1, 8.0 / 12}, {2, -1.0 / 12}}};

/// For each parameter of such an array, its name with its indices, as in "C[a, b]".
std::map<std::string, std::string> large_arrays(const Model& model, std::size_t most_entries) {
  std::map<std::string, Names> entries;
  for (const Definition& definition : model.definitions()) {
    if (definition.kind == Definition::Kind::parameter && !definition.array.empty()) {
      entries[definition.array].push_back(definition.name);
    }
  }
  std::map<std::string, std::string> found;
  for (const auto& [array, names] : entries) {
    for (const std::string& name : names.size() > most_entries ? names : Names{}) {
      found[name] = array + "[" + joined(model.groups().indices_of(array)) + "]";
    }
  }
  return found;
}

[[noreturn]] void fail_without_r0(const Names& obstacles, const Diagnostics& diagnostics) {
  std::string text =
      !obstacles.empty()
          ? ": " + joined(obstacles, "; or ")
          : ". Either the infected would not die out without new infections: check that the "
            "`infections` lines hold every source of cases. Or the other states find no single "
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
  Graph graph;
  Binding binding(*model, graph, start);
  binding.fix(settings);
  const Span use = span_of("MODEL", model->source().name);
  Reproduction result;
  Problem problem{.model = model, .fixed = settings, .start = start, .end = start};
  problem.outputs.push_back({"R0", {Syntax::Kind::call, 0, "r0", {}, false, use}});
  if (period) {
    problem.outputs[0].expression.operands.push_back(*period);
  }
  result.diagnostics = check_r0(problem, build_system(problem), std::vector<RowInputs>(1));

  std::map<std::string, Input> inputs;
  std::vector<std::pair<std::size_t, double>> varied;  // a place among the indices, and its value
  const auto arrays = large_arrays(*model, most_entries);
  for (const auto& name : model->names_of(Definition::Kind::parameter)) {
    const bool whole = arrays.contains(name);
    const std::string& varies = whole ? arrays.at(name) : name;
    if (!inputs.contains(varies)) {
      if (const double value = whole ? 1 : graph.constant_value(binding.value_of(name)).value_or(0);
          value != 0) {
        varied.emplace_back(result.indices.size(), value);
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
  std::vector<RowInputs> rows(1, problem.typical_row());
  for (const auto& [index, value] : varied) {
    const auto input = std::distance(inputs.begin(), inputs.find(result.indices[index].first));
    for (const auto& [place, weight] : stencil) {
      rows.emplace_back(problem.typical_row()).begin()[input] = value * (1 + place * nudge);
    }
  }

  Names obstacles;
  const std::vector<double> columns = columns_of(rows);
  const std::vector<double> values =
      CompiledProblem(problem, {}, context.on_cpu())
          .solve(RowSource::of_columns(columns, rows.size()), {0, rows.size()}, context,
                 {.allow_negative = true, .r0_obstacles = &obstacles})
          .outputs[0];
  result.r0 = values[0];
  if (!std::isfinite(result.r0)) {
    fail_without_r0(obstacles, result.diagnostics);
  }
  for (std::size_t i = 0; i < varied.size() * stencil.size(); ++i) {
    result.indices[varied[i / stencil.size()].first].second +=
        stencil.at(i % stencil.size()).second * (values[1 + i] / result.r0 - 1) / nudge;
  }
  for (auto& [name, index] : result.indices) {
    const double digits = period ? 1e6 : 1e9;
    index = std::round(index * digits) / digits + 0.0;
    if (period && std::isnan(index)) {
      result.diagnostics.push_back(
          {Concern::study,
           "'" + name + "' has no index, as the model is not periodic once it changes"});
    }
  }
  return result;
}

}  // namespace episweep
