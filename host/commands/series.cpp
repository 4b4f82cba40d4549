#include <cstddef>

#include "host/codegen/recurrence_text.hpp"
#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/studies/model_tables.hpp"
#include "host/support/errors.hpp"

namespace episweep::commands {
namespace {

void do_series(const Arguments& arguments, Caller& caller) {
  Sweep sweep = read_single_row(arguments, caller);
  if (arguments.has("--recurrences")) {
    caller.print(recurrence_text(*sweep.model, sweep.fixed));
    return;
  }
  if (!arguments.has("--order")) {
    throw InputError("give --order K for the coefficients, or --recurrences for the formulas");
  }
  const std::size_t order = arguments.whole("--order", 0, limits::order);
  Entries entries = read_solver_flags(arguments);
  entries.erase("order");
  sweep.solver = read_solver(entries, 0);

  caller.warn_of_each(sweep.solver.warnings);
  caller.print(series_table(sweep, order, caller));
}

}  // namespace

Command series_command() {
  return {"series", "Print a model's differential transform at the start, or its recurrences",
          "episweep series malaria-seir-sei --order 11",
          model_options() +
              Options{{"--order", "K", "The last coefficient to print"},
                      {"--recurrences", "", "Print the recurrences in place of their values"}} +
              solver_options({"order", "method", "step", "nsfd_rate", "mixed"}),
          do_series};
}

}  // namespace episweep::commands
