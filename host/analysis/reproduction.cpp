#include "host/analysis/reproduction.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "host/engine/compiled_sweep.hpp"
#include "host/model/binding.hpp"
#include "host/model/graph.hpp"
#include "host/support/errors.hpp"
#include "host/sweep/r0_remarks.hpp"

namespace episweep {
namespace {

/// Central differences of the fourth order, whose error at this relative step is near 1e-11.
constexpr double nudge = 1.0 / 4096;
constexpr std::array<std::pair<double, double>, 4> stencil{
    {{-2, 1.0 / 12}, {-1, -8.0 / 12}, {1, 8.0 / 12}, {2, -1.0 / 12}}};

}  // namespace

Reproduction find_reproduction(const std::shared_ptr<const Model>& model,
                               const Assignments& settings, double start, const Context& context) {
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
  const System plain = build_system(sweep);
  result.warnings = r0_warnings(sweep, plain);
  result.note = r0_time_note(sweep, plain);

  sweep.scenarios.emplace_back();
  std::vector<std::size_t> varied;
  for (const auto& name : model->names_of(Definition::Kind::parameter)) {
    if (const double value = graph.constant_value(binding.value_of(name)).value_or(0); value != 0) {
      varied.push_back(result.indices.size());
      for (const auto& [place, weight] : stencil) {
        sweep.scenarios.push_back({"", {{name, value * (1 + place * nudge)}}});
      }
    }
    result.indices.emplace_back(name, 0);
  }
  CompiledSweep compiled(sweep, OptimizeFor::compile_time, context.on_cpu());
  const std::vector<double> values =
      compiled.solve(compiled.design(), {0, sweep.rows()}, context, {.allow_negative = true})
          .outputs[0];
  result.r0 = values[0];
  if (!std::isfinite(result.r0)) {
    throw InputError(
        "R0 does not exist for these values. Either the infected would not die out without new "
        "infections: check that the "
        "`infections` lines hold every source of cases. Or the other states find no single steady "
        "state without disease: give theirs in `disease_free` lines" +
        (result.warnings.empty() ? "" : "\nnote: " + joined(result.warnings, "\nnote: ")));
  }
  for (std::size_t i = 0; i < varied.size() * stencil.size(); ++i) {
    result.indices[varied[i / stencil.size()]].second +=
        stencil.at(i % stencil.size()).second * (values[1 + i] / result.r0 - 1) / nudge;
  }
  for (auto& [name, index] : result.indices) {
    index = std::round(index * 1e9) / 1e9 + 0.0;
  }
  return result;
}

}  // namespace episweep
