#include "host/commands/commands.hpp"
#include "host/studies/shipped.hpp"

namespace episweep::commands {
namespace {

void do_models(const Arguments& arguments, Caller& caller) {
  if (arguments.has("NAME")) {
    caller.print(shipped_text(arguments.text("NAME")));
  } else {
    caller.print(shipped_table(arguments.has("--studies")));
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

}  // namespace episweep::commands
