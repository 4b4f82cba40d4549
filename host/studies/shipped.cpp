#include "host/studies/shipped.hpp"

#include <algorithm>
#include <iterator>
#include <string>

#include "host/support/embedded.hpp"
#include "host/support/errors.hpp"

namespace episweep {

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

}  // namespace episweep
