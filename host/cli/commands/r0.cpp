#include <algorithm>
#include <memory>

#include "host/analysis/reproduction.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/model/model.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

void do_r0(const Arguments& arguments) {
  const auto model = std::make_shared<const Model>(load_model(arguments.text("MODEL")));
  const double start = arguments.number("--start", 0);
  const Reproduction found = find_reproduction(model, read_settings(arguments, *model), start);
  Table table({"name", "value"});
  table.text("R0").number(found.r0);
  for (const auto& [name, index] : found.indices) {
    table.text(name).number(index);
  }
  table.finish();
  std::ranges::for_each(found.warnings, warn);
  if (!found.note.empty()) {
    note(found.note);
  }
}

}  // namespace

Command r0_command() {
  return {"r0", "Print R0, and each parameter's normalised sensitivity index",
          "episweep r0 dengue --set tau_1=0.25", model_options(), do_r0};
}

}  // namespace episweep::cli
