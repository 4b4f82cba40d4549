// The models and studies that are built into the program.
#include <algorithm>
#include <iterator>

#include "host/studies/studies.hpp"
#include "host/support/embedded.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

/// The name and the opening comment of each.
Table shipped_table(bool studies) {
  return {{"name", "description"}, [studies](TableSink& out) {
            for (const auto& name : embedded_names(studies ? "sweeps" : "models")) {
              const auto text =
                  embedded_text(studies ? "sweeps/" + name + ".toml" : "models/" + name + ".model");
              out.texts({name, opening_comment(text.value_or(""))});
            }
            out.finish();
          }};
}

/// Of a model or a study. Fails if there is neither of that name.
std::string shipped_text(const std::string& name) {
  auto text = embedded_text("models/" + name + ".model");
  text = text ? text : embedded_text("sweeps/" + name + ".toml");
  if (!text) {
    Names names = embedded_names("models");
    std::ranges::copy(embedded_names("sweeps"), std::back_inserter(names));
    throw InputError("there is no shipped model or study '" + name +
                     "': " + suggestion(name, names));
  }
  return std::string(*text);
}

void do_models(const Arguments& arguments, Caller& caller) {
  if (arguments.has("NAME")) {
    caller.print(shipped_text(arguments.text("NAME")));
  } else {
    caller.show(shipped_table(arguments.has("--studies")));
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

}  // namespace episweep
