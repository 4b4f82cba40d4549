#include "host/cli/commands.hpp"
#include "host/cli/table.hpp"
#include "host/model/model.hpp"
#include "host/support/embedded.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

void print_one(const std::string& name) {
  auto text = embedded_text("models/" + name + ".model");
  text = text ? text : embedded_text("sweeps/" + name + ".toml");
  if (!text) {
    Names names = embedded_names("models");
    std::ranges::copy(embedded_names("sweeps"), std::back_inserter(names));
    throw InputError("there is no shipped model or study '" + name +
                     "': " + suggestion(name, names));
  }
  print(*text);
}

void do_models(const Arguments& arguments) {
  if (arguments.has("NAME")) {
    print_one(arguments.text("NAME"));
    return;
  }
  const bool studies = arguments.has("--studies");
  Table table({"name", "description"});
  for (const auto& name : embedded_names(studies ? "sweeps" : "models")) {
    const auto text =
        embedded_text(studies ? "sweeps/" + name + ".toml" : "models/" + name + ".model");
    table.text(name).text(opening_comment(text.value_or("")));
  }
  table.finish();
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
