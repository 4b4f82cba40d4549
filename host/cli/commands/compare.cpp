#include <cstddef>
#include <string>
#include <vector>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/run/single.hpp"
#include "host/store/status.hpp"

namespace episweep::cli {
namespace {

/// --order and --nsfd-rate go to the methods that have a use for them.
std::vector<Solver> read_solvers(const Arguments& arguments, double span) {
  std::vector<Solver> solvers;
  for (const Span& method : arguments.list("--methods")) {
    Entries entries = read_solver_flags(arguments);
    entries["method"] = {std::string(method.text()), method};
    if (method.text() != "msdtm") {
      entries.erase("order");
    }
    if (method.text() != "nsfd") {
      entries.erase("nsfd_rate");
    }
    for (const Span& step : arguments.list("--steps")) {
      entries["step"] = {std::string(step.text()), step};
      solvers.push_back(read_solver(entries, span));
    }
  }
  return solvers;
}

void do_compare(const Arguments& arguments) {
  const Sweep sweep = read_single_row(arguments);
  const std::vector<Solver> solvers = read_solvers(arguments, sweep.span());
  const std::vector<Comparison> results = compare_solvers(sweep, solvers);
  Table table({"method", "step", "max_error", "min_state", "status"});
  for (std::size_t i = 0; i < solvers.size(); ++i) {
    table.text(name_of(solvers[i].method)).number(solvers[i].step.value_or(0));
    table.number(results[i].max_error).number(results[i].min_state);
    table.text(status_text(results[i].status).name);
  }
  table.finish();
}

}  // namespace

Command compare_command() {
  constexpr auto required = Option::Count::required;
  return {
      "compare", "Compare fixed-step methods by their relative error at the end",
      "episweep compare plant-disease --end 300 --methods msdtm,rk4,nsfd --steps 0.5,3 --order 4",
      model_options() +
          Options{{"--end", "T", "The end time", required},
                  {"--methods", "A,B", "Some of msdtm, rk4, nsfd, dopri5 and rosenbrock", required},
                  {"--steps", "H1,H2", "The steps to try with each", required}} +
          solver_options({"method", "step", "max_step"}),
      do_compare};
}

}  // namespace episweep::cli
