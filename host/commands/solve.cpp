#include <optional>
#include <utility>

#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/studies/solution_table.hpp"

namespace episweep::commands {
namespace {

void do_solve(const Arguments& arguments, Caller& caller) {
  Sweep sweep = read_single_row(arguments, caller);
  sweep.solver = read_solver(read_solver_flags(arguments), sweep.span());
  caller.warn_of_each(sweep.solver.warnings);
  const SolutionOptions options{.show = arguments.list("--show"),
                                .times = arguments.list("--times"),
                                .all_times = span_of("--times", arguments.text("--times", "")),
                                .every = arguments.any_span("--every"),
                                .end = arguments.span("--end")};
  caller.print(solution_table(std::move(sweep), options, caller));
}

}  // namespace

Command solve_command() {
  return {
      "solve", "Solve a model once, and print the solution",
      "episweep solve dengue --end 10 --every 1 --show I_1,N_H --set tau_1=0.25",
      model_options() +
          Options{{"--end", "T", "The end time", Option::Count::required},
                  {"--times", "A,B,...", "The times to print (default: each tenth of the span)"},
                  {"--every", "DT", "Print at this interval, and at the end"},
                  {"--show", "NAMES", "Any of the model's names (default: the states)"}} +
          solver_options(),
      do_solve};
}

}  // namespace episweep::commands
