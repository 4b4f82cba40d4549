#include "host/sweep/starter.hpp"

#include <fmt/format.h>

#include <cmath>
#include <string>

#include "host/model/binding.hpp"
#include "host/sweep/sweep_text.hpp"

namespace episweep {

std::string starter_sweep(const std::string& reference, const Model& model) {
  Graph graph;
  Binding binding(model, graph);
  std::string defaults;
  std::string axis;
  std::string sampled;
  for (const Definition& definition : model.definitions()) {
    const bool is_of_a_stage = definition.name.find('.') != std::string::npos;
    if (!definition.is_settable() || is_of_a_stage) {
      continue;
    }
    const double value = graph.constant_value(binding.value_of(definition.name)).value_or(0);
    const std::string name = toml_key(definition.name);
    defaults +=
        fmt::format("# {} = {:.10g}{}\n", name, value,
                    definition.description.empty() ? "" : "    # " + definition.description);
    if (value > 0 && std::isfinite(2 * value) && axis.empty()) {
      axis = fmt::format("{} = {{ from = {:.6g}, to = {:.6g}, count = 11 }}\n", name, value / 2,
                         1.5 * value);
    } else if (value > 0 && sampled.empty()) {
      sampled =
          fmt::format("# {} = {{ uniform = [{:.6g}, {:.6g}] }}\n", name, 0.8 * value, 1.2 * value);
    }
  }
  const std::optional<Date> start = model.calendar().start;
  const Names names = model.usual_names();
  const std::string first = names.empty() ? "x" : names[0];
  return fmt::format(
      R"toml(# A sweep to start from. `episweep check` validates it, and `episweep run` runs it.
model = {0}    # a shipped model, or a path relative to this file

[time]
{5}end = 100

[solver]
# method = "msdtm"    # "auto" if some rows are stiff; "rk4" or "nsfd" with a step
# rtol = 1e-8

[set]    # these are the defaults
{1}
[grid]
{2}
# [sample]
# design = "lhs"
# count = 1000
# seed = 1
#
# [sample.vary]
{3}
# Without [outputs], each state's final value is kept.
# [outputs]
# highest = "peak({4})"
# last = "final({4})"

# [trajectories]
# save = ["{4}"]
# times = {{ from = 0, to = 100, count = 101 }}
)toml",
      toml_string(reference), defaults, axis, sampled, first,
      start ? "start = " + start->text() + "\n" : "");
}

}  // namespace episweep
