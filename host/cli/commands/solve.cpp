#include <algorithm>

#include "host/cli/commands.hpp"
#include "host/cli/common_options.hpp"
#include "host/cli/table.hpp"
#include "host/run/single.hpp"

namespace episweep::cli {
namespace {

void choose_names(const Arguments& arguments, Sweep& sweep) {
  for (const Span& item : arguments.list("--show")) {
    sweep.trajectories.push_back({std::string(item.text()), parse_expression(item)});
  }
  if (sweep.trajectories.empty()) {
    for (const auto& name : sweep.model->usual_names()) {
      sweep.trajectories.push_back({name, name_syntax(name, sweep.model->at(name).span)});
    }
  }
}

void add_regular_times(Sweep& sweep, double interval, const Span& span) {
  if (interval <= 0 ||
      fixed_step_count(sweep.span(), interval) > static_cast<double>(limits::saved_values_a_row)) {
    span.fail("this interval is too short", "give one that makes under 2,000,000 values");
  }
  const auto count = static_cast<std::uint64_t>(fixed_step_count(sweep.span(), interval));
  for (std::uint64_t i = 0; i < count; ++i) {
    sweep.times.push_back(std::clamp(tidied(sweep.start + static_cast<double>(i) * interval),
                                     sweep.start, sweep.end));
  }
  sweep.times.push_back(sweep.end);
}

void choose_times(const Arguments& arguments, Sweep& sweep) {
  for (const Span& item : arguments.list("--times")) {
    sweep.times.push_back(constant_value(item));
  }
  if (arguments.has("--times")) {
    check_times(sweep, arguments.span("--times"));
  }
  if (arguments.has("--every") || !arguments.has("--times")) {
    const Span span = arguments.span(arguments.has("--every") ? "--every" : "--end");
    add_regular_times(sweep, arguments.number("--every", sweep.span() > 0 ? sweep.span() / 10 : 1),
                      span);
    std::ranges::sort(sweep.times);
    sweep.times.erase(std::unique(sweep.times.begin(), sweep.times.end()), sweep.times.end());
    check_times(sweep, span);
  }
}

void do_solve(const Arguments& arguments) {
  Sweep sweep = read_single_row(arguments);
  sweep.solver = read_solver(read_solver_flags(arguments), sweep.span());
  choose_names(arguments, sweep);
  choose_times(arguments, sweep);

  const auto [solution, audit] = solve_and_audit(sweep);
  if (solution.status != kernel::ok) {
    throw InputError("the solution failed with " + failure_text(solution));
  }
  Names headings{"t"};
  std::ranges::transform(sweep.trajectories, std::back_inserter(headings), &Output::name);
  Table table(headings);
  for (std::size_t time = 0; time < sweep.times.size(); ++time) {
    table.number(sweep.times[time]);
    for (std::size_t j = 0; j < sweep.trajectories.size(); ++j) {
      table.number(solution.trajectories[j * sweep.times.size() + time],
                   bytes_of(sweep.solver.precision));
    }
  }
  table.finish();
  warn_of(audit);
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

}  // namespace episweep::cli
