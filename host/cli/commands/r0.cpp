#include <cstdint>
#include <memory>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/studies/model_tables.hpp"
#include "host/support/limits.hpp"

namespace episweep::cli {
namespace {

/// Programs get every entry, unless there are more than a sweep could vary.
std::size_t most_entries(const Arguments& arguments, const Model& model) {
  constexpr std::size_t readable = 12;
  const bool few = model.names_of(Definition::Kind::parameter).size() <= limits::inputs;
  return arguments.has("--each") || (few && !prints_to_a_terminal()) ? SIZE_MAX : readable;
}

void do_r0(const Arguments& arguments, Context& context) {
  const Sweep row = read_single_row(arguments, context);
  const Assignments settings = read_settings(arguments, *row.model);
  print(r0_table(row.model, settings, row.start, most_entries(arguments, *row.model), context));
}

}  // namespace

Command r0_command() {
  return {"r0", "Print R0, and each parameter's normalised sensitivity index",
          "episweep r0 dengue --set tau_1=0.25",
          model_options() + Options{{"--each", "", "List every entry of a large array"}}, do_r0};
}

}  // namespace episweep::cli
