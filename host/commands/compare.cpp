#include <algorithm>
#include <string>
#include <vector>

#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/studies/model_tables.hpp"

namespace episweep::commands {
namespace {

/// --order and --nsfd-rate go to the methods that have a use for them.
std::vector<Solver> read_solvers(const Arguments& arguments, double span) {
  std::vector<Solver> solvers;
  for (const Span& method : arguments.list("--methods")) {
    Entries entries = read_solver_flags(arguments);
    entries["method"] = {std::string(method.text()), method};
    const auto known = std::ranges::find(methods(), method.text(), &Method::name);
    const auto needs = [&](Method::Need need) {
      return known != methods().end() && known->has(need);
    };
    if (!needs(Method::Need::series)) {
      entries.erase("order");
    }
    if (!needs(Method::Need::gain_and_loss)) {
      entries.erase("nsfd_rate");
    }
    for (const Span& step : arguments.list("--steps")) {
      entries["step"] = {std::string(step.text()), step};
      solvers.push_back(read_solver(entries, span));
    }
  }
  return solvers;
}

void do_compare(const Arguments& arguments, Caller& caller) {
  const Sweep sweep = read_single_row(arguments, caller);
  const std::vector<Solver> solvers = read_solvers(arguments, sweep.span());
  caller.warn_of_each(solvers.front().warnings);
  caller.print(comparison_table(sweep, solvers, caller));
}

std::string fixed_step_methods() {
  Names names;
  for (const Method& method : methods()) {
    names.insert(names.end(), method.fixed.empty() ? 0 : 1, std::string(method.name));
  }
  return in_words(names, "and");
}

}  // namespace

Command compare_command() {
  constexpr auto required = Option::Count::required;
  return {
      "compare", "Compare fixed-step methods by their relative error at the end",
      "episweep compare plant-disease --end 300 --methods msdtm,rk4,nsfd --steps 0.5,3 --order 4",
      model_options() +
          Options{{"--end", "T", "The end time", required},
                  {"--methods", "A,B", "Some of " + fixed_step_methods(), required},
                  {"--steps", "H1,H2", "The steps to try with each", required}} +
          solver_options({"method", "step", "max_step", "mixed"}),
      do_compare};
}

}  // namespace episweep::commands
