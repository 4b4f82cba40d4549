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
  problem.inputs.clear();
  problem.stream.reset();
  Graph graph;
  Binding binding(*problem.model, graph, problem.start);
  binding.fix(problem.fixed);
  for (const std::string& written : inputs) {
    if (written == "replicate" && problem.solver.is_random() && !problem.stream &&
        problem.model->find(written) == nullptr) {
      problem.stream = problem.inputs.size();
      problem.inputs.push_back({written});
      continue;
    }
    const Span span = span_of(option("inputs"), written);
    const std::string& name = problem.model->settable(written, span).name;
    if (problem.fixed.contains(name) ||
        std::ranges::count(problem.inputs, name, &Input::name) > 0) {
      span.fail("'" + name + "' is given twice",
                "name each input once, and not in " + option("set"));
    }
    problem.inputs.push_back({name, graph.constant_value(binding.value_of(name)).value_or(1)});
  }
  if (problem.solver.is_random() && !problem.stream) {
    throw InputError("under a random method, add \"replicate\" to " + option("inputs") +
                     ". Rows with the same number there have the same random numbers");
  }
  return std::make_shared<const LoweredProblem>(std::move(problem));
}

/// With no branch for each value. A finite number times zero is zero, and any other is NaN.
bool are_all_finite(std::span<const double> values) {
  std::array<double, 8> sums{};
  std::size_t next = 0;
  for (; next + sums.size() <= values.size(); next += sums.size()) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < sums.size(); ++i) {
      sums[i] += values[next + i] * 0;
    }
  }
  const auto is_finite = [](double x) { return std::isfinite(x); };
  return std::ranges::all_of(sums, is_finite) &&
         std::ranges::all_of(values.subspan(next), is_finite);
}

/// Names the first, whichever a worker has come upon.
void refuse_odd_input(const Problem& problem, const RowSource& source) {
  for (std::size_t input = 0; input < source.columns.size(); ++input) {
    for (std::uint64_t row = 0; row < source.rows; ++row) {
      if (const double value = source.columns[input][row]; !std::isfinite(value)) {
        throw InputError(fmt::format("'{}' is {} in row {}; every input needs a finite number",
                                     problem.inputs[input].name, number_text(value), row));
      }
    }
  }
}

}  // namespace

RowFunction::RowFunction(Problem problem, const Names& inputs, const Context& context)
    : engine_(with_inputs(std::move(problem), inputs), Workload::of_search(expected_rows),
              context) {}

void RowFunction::operator()(std::vector<InputColumn> columns, const SolutionRoom& room,
                             const Context& context) {
  const std::size_t rows = room.status.size();
  RowSource source{.columns = std::move(columns), .rows = rows};
  source.check = [&](std::span<const double> inputs) {
    if (!are_all_finite(inputs)) {
      refuse_odd_input(problem(), source);
    }
  };
  MemorySink sink(problem(), source, 0, room);
  engine_.compiled->solve(source, engine_.compiled->partition_of({0, rows}), sink, context);
  for (std::size_t code = 0; code < kernel::status_codes; ++code) {
    // Without a count the text repeats, so a caller's filter can show it once.
    if (code != kernel::ok && sink.has_seen(static_cast<kernel::Status>(code))) {
      context.warn(Concern::failed_rows,
                   fmt::format("some rows failed as {}, and their outputs are NaN: {}",
                               status_text(code).name, status_text(code).advice));
    }
  }
  rows_ += rows;
  if (rows_ >= next_audit_) {
    next_audit_ = 2 * rows_;
    engine_.audit(source, [&](std::uint64_t row) { return room.row(row); }, context);
    const System& system = engine_.compiled->lowered().system;
    const std::array ends{source.row(0), source.row(rows - 1)};
    context.tell(check_r0(problem(), system, std::span(ends).first(1)));
    context.warn_of_each(Concern::input, warnings_of_discounting(problem(), system, ends));
  }
}

}  // namespace episweep
