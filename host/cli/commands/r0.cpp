#include <memory>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/studies/model_tables.hpp"

namespace episweep::cli {
namespace {

void do_r0(const Arguments& arguments, Context& context) {
  const auto model = std::make_shared<const Model>(load_model(arguments.text("MODEL"), context));
  const double start = arguments.number("--start", 0);
  print(r0_table(model, read_settings(arguments, *model), start, context));
}

}  // namespace

Command r0_command() {
  return {"r0", "Print R0, and each parameter's normalised sensitivity index",
          "episweep r0 dengue --set tau_1=0.25", model_options(), do_r0};
}

}  // namespace episweep::cli
