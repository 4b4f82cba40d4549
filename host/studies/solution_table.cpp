#include "host/studies/solution_table.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <string>

#include "host/studies/single_row.hpp"

namespace episweep {
namespace {

void choose_names(const SolutionOptions& options, Sweep& sweep) {
  const Model& model = *sweep.model;
  for (const Span& item : options.show) {
    const std::string text(item.text());
    const Syntax shown = model.or_whole_array(model.find(text) != nullptr && !text.ends_with(')')
                                                  ? name_syntax(text, item)
                                                  : parse_expression(item));
    const Elements elements = model.groups().elements(shown);
    if (shown.kind != Syntax::Kind::name || elements.indices.empty()) {
      add_outputs(sweep.trajectories, model, text, shown);
      continue;
    }
    for (const Elements::Element& entry : elements.all) {
      add_outputs(sweep.trajectories, model, entry.expression.text, entry.expression);
    }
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

void choose_times(const SolutionOptions& options, Sweep& sweep) {
  std::ranges::transform(options.times, std::back_inserter(sweep.times), [&](const Span& time) {
    return number_or_date(time, sweep.model->calendar());
  });
  if (!options.times.empty()) {
    check_times(sweep, options.all_times);
  }
  if (options.every || options.times.empty()) {
    const Span& span = options.every ? *options.every : options.end;
    const double tenth = sweep.span() > 0 ? sweep.span() / 10 : 1;
    add_regular_times(sweep, options.every ? constant_value(span) : tenth, span);
    std::ranges::sort(sweep.times);
    sweep.times.erase(std::unique(sweep.times.begin(), sweep.times.end()), sweep.times.end());
    check_times(sweep, span);
  }
}

}  // namespace

Table solution_table(Sweep sweep, const SolutionOptions& options, const Context& context) {
  choose_names(options, sweep);
  choose_times(options, sweep);
  const AuditedSolution solved = solve_and_audit(sweep, context);
  if (solved.solution.status != kernel::ok) {
    throw InputError("the solution failed with " + failure_text(solved.solution));
  }
  const Names dates = sweep.model->calendar().cells_of(sweep.times);
  Names headings = dates.empty() ? Names{"t"} : Names{"t", "date"};
  std::ranges::transform(sweep.trajectories, std::back_inserter(headings), &Output::name);
  return {headings, [sweep, solved, dates, &context](TableSink& out) {
            for (std::size_t time = 0; time < sweep.times.size(); ++time) {
              out.number(sweep.times[time]);
              if (!dates.empty()) {
                out.text(dates[time]);
              }
              for (std::size_t j = 0; j < sweep.trajectories.size(); ++j) {
                out.number_of_width(solved.solution.trajectories[j * sweep.times.size() + time],
                                    bytes_of(sweep.solver.precision));
              }
            }
            out.finish();
            warn_of(solved.audit, context);
          }};
}

}  // namespace episweep
