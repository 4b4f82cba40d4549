#include "host/analysis/equilibria.hpp"

#include <algorithm>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/model/model.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

void do_equilibria(const Arguments& arguments) {
  const Model model = load_model(arguments.text("MODEL"));
  const Equilibria equilibria =
      find_equilibria(model, read_settings(arguments, model), arguments.number("--start", 0));
  Names headings{"kind", "stable", "max_real_eigenvalue"};
  headings.insert(headings.end(), model.states().begin(), model.states().end());
  Table table(headings);
  for (const Equilibrium& state : equilibria.found) {
    table.text(state.endemic ? "endemic" : "disease_free")
        .text(state.max_real_eigenvalue < 0 ? "true" : "false");
    table.number(state.max_real_eigenvalue);
    for (const double value : state.states) {
      table.number(value);
    }
  }
  table.finish();
  std::ranges::for_each(equilibria.remarks, note);
}

}  // namespace

Command equilibria_command() {
  return {"equilibria", "Print the disease-free and endemic states, with their stability",
          "episweep equilibria plant-disease --set k_1=0.3", model_options(), do_equilibria};
}

}  // namespace episweep::cli
