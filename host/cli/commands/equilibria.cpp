#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/studies/model_tables.hpp"

namespace episweep::cli {
namespace {

void do_equilibria(const Arguments& arguments, Context& context) {
  const Sweep row = read_single_row(arguments, context);
  const Model& model = *row.model;
  constexpr std::size_t states_in_a_line = 12;
  const bool by_group = arguments.has("--by-group") ||
                        (prints_to_a_terminal() && model.states().size() > states_in_a_line);
  print(equilibria_table(model, read_settings(arguments, model), row.start, by_group, context));
}

}  // namespace

Command equilibria_command() {
  return {"equilibria", "Print the disease-free and endemic states, with their stability",
          "episweep equilibria plant-disease --set k_1=0.3",
          model_options() + Options{{"--by-group", "",
                                     "Print a line for each label, and a column for each array"}},
          do_equilibria};
}

}  // namespace episweep::cli
