#include <cstddef>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/printing.hpp"
#include "host/codegen/recurrence_text.hpp"
#include "host/studies/model_tables.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

void do_series(const Arguments& arguments, Context& context) {
  Sweep sweep = read_single_row(arguments, context);
  if (arguments.has("--recurrences")) {
    print(recurrence_text(*sweep.model, sweep.fixed));
    return;
  }
  if (!arguments.has("--order")) {
    throw InputError("give --order K for the coefficients, or --recurrences for the formulas");
  }
  const std::size_t order = arguments.whole("--order", 0, limits::order);
  Entries entries = read_solver_flags(arguments);
  entries.erase("order");
  sweep.solver = read_solver(entries, 0);

  context.warn_of_each(sweep.solver.warnings);
  print(series_table(sweep, order, context));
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

}  // namespace episweep::cli
