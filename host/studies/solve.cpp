// One solution of a model, at chosen times.
#include <algorithm>
#include <iterator>
#include <optional>
#include <utility>

#include "host/interface/common_options.hpp"
#include "host/problem/problem.hpp"
#include "host/run/audited_problem.hpp"
#include "host/studies/single_row.hpp"
#include "host/studies/studies.hpp"
#include "host/support/options.hpp"
#include "host/sweep/axis.hpp"
#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

struct SolutionOptions {
  std::vector<Span> show;  // expressions; none: the model's usual names
  std::vector<Span> times;
  Span all_times;             // for an error about them as a whole
  std::optional<Span> every;  // an interval; with no times either, a tenth of the span
  Span end;                   // for an error about those tenths
};

void choose_names(const SolutionOptions& options, Problem& problem) {
  const Model& model = *problem.model;
  for (const Span& item : options.show) {
    const std::string text(item.text());
    const Syntax shown = model.or_whole_array(model.find(text) != nullptr && !text.ends_with(')')
                                                  ? name_syntax(text, item)
                                                  : parse_expression(item));
    const Elements elements = model.groups().elements(shown);
    if (shown.kind != Syntax::Kind::name || elements.indices.empty()) {
      add_outputs(problem.trajectories, model, text, shown);
      continue;
    }
    for (const Elements::Element& entry : elements.all) {
      add_outputs(problem.trajectories, model, entry.expression.text, entry.expression);
    }
  }
  if (problem.trajectories.empty()) {
    for (const auto& name : problem.model->usual_names()) {
      problem.trajectories.push_back({name, name_syntax(name, problem.model->at(name).span)});
    }
  }
}

void add_regular_times(Problem& problem, double interval, const Span& span) {
  if (interval <= 0 || fixed_step_count(problem.span(), interval) >
                           static_cast<double>(limits::saved_values_a_row)) {
    span.fail("this interval is too short", "give one that makes under 2,000,000 values");
  }
  const auto count = static_cast<std::uint64_t>(fixed_step_count(problem.span(), interval));
  for (std::uint64_t i = 0; i < count; ++i) {
    problem.times.push_back(std::clamp(tidied(problem.start + static_cast<double>(i) * interval),
                                       problem.start, problem.end));
  }
  problem.times.push_back(problem.end);
}

void choose_times(const SolutionOptions& options, Problem& problem) {
  std::ranges::transform(options.times, std::back_inserter(problem.times), [&](const Span& time) {
    return number_or_date(time, problem.model->calendar());
  });
  if (!options.times.empty()) {
    check_times(problem, options.all_times);
  }
  if (options.every || options.times.empty()) {
    const Span& span = options.every ? *options.every : options.end;
    const double tenth = problem.span() > 0 ? problem.span() / 10 : 1;
    add_regular_times(problem, options.every ? constant_value(span) : tenth, span);
    std::ranges::sort(problem.times);
    problem.times.erase(std::unique(problem.times.begin(), problem.times.end()),
                        problem.times.end());
    check_times(problem, span);
  }
}

/// Of the typical row. Fails if that does not end well.
Table solution_table(Problem problem, const SolutionOptions& options, const Context& context) {
  choose_names(options, problem);
  choose_times(options, problem);
  const AuditedProblem engine(std::make_shared<const LoweredProblem>(problem), {},
                              context.on_cpu());
  const std::array row{problem.typical_row()};
  const std::vector<RowSolution> solved = engine.compiled->solve_rows(row, context);
  if (solved[0].status != kernel::ok) {
    throw InputError("the solution failed with " + failure_text(solved[0]));
  }
  const AuditResult audit = engine.auditor->check(row, solved, Target::cpu);
  const Names dates = problem.model->calendar().cells_of(problem.times);
  Names headings = dates.empty() ? Names{"t"} : Names{"t", "date"};
  std::ranges::transform(problem.trajectories, std::back_inserter(headings), &Output::name);
  return {headings, [problem, solved, audit, dates, &context](TableSink& out) {
            for (std::size_t time = 0; time < problem.times.size(); ++time) {
              out.number(problem.times[time]);
              if (!dates.empty()) {
                out.text(dates[time]);
              }
              for (std::size_t j = 0; j < problem.trajectories.size(); ++j) {
                out.number_of_width(solved[0].trajectories[j * problem.times.size() + time],
                                    bytes_of(problem.solver.precision));
              }
            }
            out.finish();
            warn_of(audit, context);
          }};
}

void do_solve(const Arguments& arguments, Caller& caller) {
  Problem problem = read_single_row(arguments, caller);
  problem.solver = read_solver(read_solver_flags(arguments), problem.span());
  caller.warn_of_each(Concern::input, problem.solver.warnings);
  const std::optional<std::uint64_t> seed = read_overrides(arguments).seed;
  if (problem.solver.is_random()) {
    problem.stream = problem.inputs.size();
    problem.inputs.push_back({stream_input, kernel::stream_value(seed.value_or(0), 0, 0)});
  } else if (seed) {
    arguments.span("--seed").fail("this method has no chance to seed",
                                  "add " + option("method", "gillespie"));
  }
  const SolutionOptions options{.show = arguments.list("--show"),
                                .times = arguments.list("--times"),
                                .all_times = span_of("--times", arguments.text("--times", "")),
                                .every = arguments.any_span("--every"),
                                .end = arguments.span("--end")};
  caller.show(solution_table(std::move(problem), options, caller));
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
                  {"--show", "NAMES", "Any of the model's names (default: the states)"},
                  {"--seed", "N", "Choose the path of a random method (default 0)"}} +
          solver_options(),
      do_solve};
}

}  // namespace episweep
