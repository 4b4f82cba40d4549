// A model's differential transform at the start.
#include <cmath>
#include <cstddef>

#include "host/codegen/recurrence_text.hpp"
#include "host/engine/transform.hpp"
#include "host/interface/common_options.hpp"
#include "host/studies/studies.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

Table series_table(const Problem& problem, std::size_t order, const Context& context) {
  const std::size_t computed = std::max<std::size_t>(order, 1);
  const std::vector<double> terms =
      transform_at_start(problem, static_cast<int>(computed), context);
  const std::size_t width = bytes_of(problem.solver.precision);
  Names headings = problem.model->states();
  headings.insert(headings.begin(), "k");
  return {headings, [=, &context](TableSink& out) {
            bool finite = true;
            for (std::size_t k = 0; k <= order; ++k) {
              out.count(k);
              for (std::size_t place = k; place < terms.size(); place += computed + 1) {
                out.number_of_width(terms[place] + 0.0, width);
                finite = finite && std::isfinite(terms[place]);
              }
            }
            out.finish();
            if (!finite) {
              context.warn(Concern::study,
                           "some coefficients overflow or do not exist, as for x^1.5 at x = 0");
            }
          }};
}

void do_series(const Arguments& arguments, Caller& caller) {
  Problem problem = read_single_row(arguments, caller);
  if (arguments.has("--recurrences")) {
    caller.print(recurrence_text(*problem.model, problem.fixed));
    return;
  }
  if (!arguments.has("--order")) {
    throw InputError("give --order K for the coefficients, or --recurrences for the formulas");
  }
  const std::size_t order = arguments.whole("--order", 0, limits::order);
  Entries entries = read_solver_flags(arguments);
  entries.erase("order");
  problem.solver = read_solver(entries, 0);

  caller.warn_of_each(Concern::input, problem.solver.warnings);
  caller.show(series_table(problem, order, caller));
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

}  // namespace episweep
