#include "host/analysis/reproduction.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "host/engine/compiled_sweep.hpp"
#include "host/engine/periodic_r0.hpp"
#include "host/model/binding.hpp"
#include "host/model/graph.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/sweep/r0_remarks.hpp"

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

[[noreturn]] void fail_without_r0(const CompiledSweep& compiled, const Names& warnings) {
  const PeriodicR0* periodic = compiled.periodic_r0();
  throw InputError((periodic != nullptr ? "R0 does not exist for these values: " +
                                              joined(periodic->obstacles(), "; or ")
                                        : "R0 does not exist for these values. Either the infected "
                                          "would not die out without new "
                                          "infections: check that the `infections` lines hold "
                                          "every source of cases. Or the other "
                                          "states find no single steady state without disease: "
                                          "give theirs in `disease_free` lines") +
                   (warnings.empty() ? "" : "\nnote: " + joined(warnings, "\nnote: ")));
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
  Sweep sweep;
  sweep.model = model;
  sweep.fixed = settings;
  sweep.start = sweep.end = start;
  sweep.outputs.push_back({"R0", {Syntax::Kind::call, 0, "r0", {}, false, use}});
  if (period) {
    sweep.outputs[0].expression.operands.push_back(*period);
  }
  const System plain = build_system(sweep);
  result.warnings = r0_warnings(sweep, plain);
  result.note = r0_time_note(sweep, plain);

  sweep.scenarios.emplace_back();
  std::vector<std::size_t> varied;
  const auto arrays = large_arrays(*model, most_entries);
  for (const auto& name : model->names_of(Definition::Kind::parameter)) {
    const auto array = arrays.find(name);
    const bool whole = array != arrays.end();
    if (whole && !sweep.scaled[array->second].empty()) {
      sweep.scaled[array->second].push_back(name);
      continue;
    }
    const std::string& varies = whole ? array->second : name;
    if (whole) {
      sweep.scaled[varies].push_back(name);
    }
    if (const double value = whole ? 1 : graph.constant_value(binding.value_of(name)).value_or(0);
        value != 0) {
      varied.push_back(result.indices.size());
      for (const auto& [place, weight] : stencil) {
        sweep.scenarios.push_back({"", {{varies, value * (1 + place * nudge)}}});
      }
    }
    result.indices.emplace_back(varies, 0);
  }
  if (!arrays.empty()) {
    result.note += fmt::format(
        "{}a name with an index stands for a change in all its entries at once; {} lists each",
        result.note.empty() ? "" : "\n", option("each"));
  }
  CompiledSweep compiled(sweep, OptimizeFor::compile_time, context.on_cpu());
  const std::vector<double> values =
      compiled.solve(compiled.design(), {0, sweep.rows()}, context, {.allow_negative = true})
          .outputs[0];
  result.r0 = values[0];
  if (!std::isfinite(result.r0)) {
    fail_without_r0(compiled, result.warnings);
  }
  for (std::size_t i = 0; i < varied.size() * stencil.size(); ++i) {
    result.indices[varied[i / stencil.size()]].second +=
        stencil.at(i % stencil.size()).second * (values[1 + i] / result.r0 - 1) / nudge;
  }
  for (auto& [name, index] : result.indices) {
    const double digits = period ? 1e6 : 1e9;
    index = std::round(index * digits) / digits + 0.0;
    if (period && std::isnan(index)) {
      result.warnings.push_back("'" + name +
                                "' has no index, as the model is not periodic once it changes");
    }
  }
  return result;
}

}  // namespace episweep
