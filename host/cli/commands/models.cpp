#include "host/cli/commands.hpp"
#include "host/cli/printing.hpp"
#include "host/studies/shipped.hpp"

namespace episweep::cli {
namespace {

void do_models(const Arguments& arguments, Context& /*context*/) {
  if (arguments.has("NAME")) {
    print(shipped_text(arguments.text("NAME")));
  } else {
    print(shipped_table(arguments.has("--studies")));
  }
}

}  // namespace

Command models_command() {
  return {"models",
          "List the shipped models or studies, or print one",
          "episweep models dengue > my-dengue.model",
          {{"NAME", "", "A shipped model or study to print"},
           {"--studies", "", "List the shipped studies, which `run` takes by name"}},
          do_models};
}

}  // namespace episweep::cli
