// R0, and each parameter's normalised sensitivity index.
#include <cstdint>

#include "host/analysis/reproduction.hpp"
#include "host/interface/common_options.hpp"
#include "host/studies/studies.hpp"
#include "host/support/limits.hpp"

namespace episweep {
namespace {

/// Programs get every entry, unless there are more than a sweep could vary.
std::size_t most_entries(const Arguments& arguments, const Model& model, const Caller& caller) {
  constexpr std::size_t readable = 12;
  const bool few = model.names_of(Definition::Kind::parameter).size() <= limits::inputs;
  return arguments.has("--each") || (few && !caller.reads_a_terminal) ? SIZE_MAX : readable;
}

void do_r0(const Arguments& arguments, Caller& caller) {
  const Problem row = read_single_row(arguments, caller);
  const Assignments settings = read_settings(arguments, *row.model);
  const auto period = arguments.has("--period")
                          ? std::optional(parse_expression(arguments.span("--period")))
                          : std::nullopt;
  const Reproduction found = find_reproduction(row.model, settings, row.start, period,
                                               most_entries(arguments, *row.model, caller), caller);
  caller.show({{"name", "value"}, [&](TableSink& out) {
                 out.text("R0");
                 out.number(found.r0);
                 for (const auto& [name, index] : found.indices) {
                   out.text(name);
                   out.number(index);
                 }
                 out.finish();
               }});
  caller.tell(found.diagnostics);
}

}  // namespace

Command r0_command() {
  return {
      "r0", "Print R0, and each parameter's normalised sensitivity index",
      "episweep r0 dengue --set tau_1=0.25",
      model_options() + Options{{"--each", "", "List every entry of a large array"},
                                {"--period", "T", "R0 of a model that repeats with this period"}},
      do_r0};
}

}  // namespace episweep
