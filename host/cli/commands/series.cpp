#include <algorithm>
#include <cmath>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/codegen/recurrence_text.hpp"
#include "host/run/single.hpp"

namespace episweep::cli {
namespace {

void do_series(const Arguments& arguments) {
  Sweep sweep = read_single_row(arguments);
  const Model& model = *sweep.model;
  if (arguments.has("--recurrences")) {
    print(recurrence_text(model, sweep.fixed));
    return;
  }
  if (!arguments.has("--order")) {
    throw InputError("give --order K for the coefficients, or --recurrences for the formulas");
  }
  const std::size_t order = arguments.whole("--order", 0, limits::order);
  Entries entries = read_solver_flags(arguments);
  entries.erase("order");
  sweep.solver = read_solver(entries, 0);

  const std::size_t computed = std::max<std::size_t>(order, 1);
  const std::vector<double> terms = transform_at_start(sweep, static_cast<int>(computed));
  Names headings = model.states();
  headings.insert(headings.begin(), "k");
  Table table(headings);
  bool finite = true;
  for (std::size_t k = 0; k <= order; ++k) {
    table.number(static_cast<double>(k));
    for (std::size_t i = 0; i < model.states().size(); ++i) {
      const double term = terms[i * (computed + 1) + k] + 0.0;
      table.number(term, bytes_of(sweep.solver.precision));
      finite = finite && std::isfinite(term);
    }
  }
  table.finish();
  if (!finite) {
    warn("some coefficients overflow or do not exist, as for x^1.5 at x = 0");
  }
}

}  // namespace

Command series_command() {
  return {"series", "Print a model's differential transform at the start, or its recurrences",
          "episweep series malaria-seir-sei --order 11",
          model_options() +
              Options{{"--order", "K", "The last coefficient to print"},
                      {"--recurrences", "", "Print the recurrences in place of their values"}} +
              solver_options({"order", "method", "step", "nsfd_rate"}),
          do_series};
}

}  // namespace episweep::cli
