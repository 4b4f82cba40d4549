// The error of fixed-step methods at the end.
#include <algorithm>
#include <string>
#include <vector>

#include "host/interface/common_options.hpp"
#include "host/store/status.hpp"
#include "host/studies/single_row.hpp"
#include "host/studies/studies.hpp"

namespace episweep {
namespace {

Table comparison_table(const Problem& problem, const std::vector<Solver>& solvers,
                       const Context& context) {
  const std::vector<Comparison> found = compare_solvers(problem, solvers, context);
  return {{"method", "step", "max_error", "min_state", "status"}, [found, solvers](TableSink& out) {
            for (std::size_t i = 0; i < solvers.size(); ++i) {
              out.text(solvers[i].method->name);
              out.number(solvers[i].step.value_or(0));
              out.number(found[i].max_error);
              out.number(found[i].min_state);
              out.text(status_name(found[i].status));
            }
            out.finish();
          }};
}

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
  const Problem problem = read_single_row(arguments, caller);
  const std::vector<Solver> solvers = read_solvers(arguments, problem.span());
  caller.warn_of_each(Concern::input, solvers.front().warnings);
  caller.show(comparison_table(problem, solvers, caller));
}

std::string fixed_step_methods() {
  Names names;
  for (const Method& method : methods()) {
    if (method.has(Method::Need::flows)) {
      continue;
    }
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

}  // namespace episweep
