#include "host/studies/row_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "host/model/binding.hpp"
#include "host/problem/discounting.hpp"
#include "host/problem/r0_checks.hpp"
#include "host/store/status.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

/// The back end is chosen as for calls of this size.
constexpr std::uint64_t expected_rows = 100'000;

std::shared_ptr<const LoweredProblem> with_inputs(Problem problem, const Names& inputs) {
  if (inputs.empty() || inputs.size() > limits::inputs) {
    throw InputError(fmt::format("{} must name from 1 to {} of the model's parameters",
                                 option("inputs"), limits::inputs));
  }
  Graph graph;
  Binding binding(*problem.model, graph, problem.start);
  binding.fix(problem.fixed);
  for (const std::string& written : inputs) {
    const Span span = span_of(option("inputs"), written);
    const std::string& name = problem.model->settable(written, span).name;
    if (problem.fixed.contains(name) ||
        std::ranges::count(problem.inputs, name, &Input::name) > 0) {
      span.fail("'" + name + "' is given twice",
                "name each input once, and not in " + option("set"));
    }
    problem.inputs.push_back({name, graph.constant_value(binding.value_of(name)).value_or(1)});
  }
  return std::make_shared<const LoweredProblem>(std::move(problem));
}

}  // namespace

RowFunction::RowFunction(Problem problem, const Names& inputs, const Context& context)
    : engine_(with_inputs(std::move(problem), inputs), Workload::of_search(expected_rows),
              context) {}

Solutions RowFunction::operator()(std::span<const double> columns, std::size_t rows,
                                  const Context& context) {
  const auto odd =
      std::ranges::find_if(columns, [](double value) { return !std::isfinite(value); });
  if (odd != columns.end()) {
    const auto place = static_cast<std::size_t>(odd - columns.begin());
    throw InputError(fmt::format("'{}' is {} in row {}; every input needs a finite number",
                                 problem().input_names()[place / rows], number_text(*odd),
                                 place % rows));
  }
  Solutions solved =
      engine_.compiled->solve(RowSource::of_columns(columns, rows), {0, rows}, context);
  std::array<bool, 256> has_occurred{};
  for (const kernel::Status status : solved.status) {
    has_occurred.at(status) = true;
  }
  for (std::size_t code = 0; code < has_occurred.size(); ++code) {
    // Without a count the text repeats, so a caller's filter can show it once.
    if (code != kernel::ok && has_occurred.at(code)) {
      context.warn(Concern::failed_rows,
                   fmt::format("some rows failed as {}, and their outputs are NaN: {}",
                               status_text(code).name, status_text(code).advice));
    }
  }
  rows_ += rows;
  if (rows_ >= next_audit_) {
    next_audit_ = 2 * rows_;
    engine_.audit(columns, solved, context);
    const System& system = engine_.compiled->lowered().system;
    const std::array ends{row_of(columns, rows, 0), row_of(columns, rows, rows - 1)};
    context.tell(check_r0(problem(), system, std::span(ends).first(1)));
    context.warn_of_each(Concern::input, warnings_of_discounting(problem(), system, ends));
  }
  return solved;
}

}  // namespace episweep
