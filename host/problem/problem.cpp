#include "host/problem/problem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/model/algebra/derivative.hpp"
#include "host/model/binding.hpp"

namespace episweep {

Names Problem::input_names() const {
  Names names(inputs.size());
  std::ranges::transform(inputs, names.begin(), &Input::name);
  return names;
}

RowInputs Problem::typical_row() const {
  RowInputs row(inputs.size());
  std::ranges::transform(inputs, row.begin(), &Input::typical);
  return row;
}

std::size_t Problem::times_before_fork() const {
  const auto is_early = [&](double time) { return fork && time - start <= fork->by; };
  return static_cast<std::size_t>(std::ranges::count_if(times, is_early));
}

Problem problem_at(std::shared_ptr<const Model> model, const Assignments& settings) {
  Problem problem{std::move(model)};
  const auto exponents = names_in_exponents(*problem.model);
  for (const auto& [name, value] : settings) {
    exponents.contains(name) ? void(problem.fixed[name] = value)
                             : problem.inputs.push_back({name, value});
  }
  return problem;
}

Problem likelihood_of(std::shared_ptr<const Observations> data, Problem problem) {
  // The kernel fills in the output.
  problem.outputs = {{"log_likelihood", number_syntax(0, data->streams[0].first.span)}};
  problem.trajectories.clear();
  problem.times = data->times;
  problem.times.insert(problem.times.begin(), problem.start);
  problem.end = problem.times.back();
  problem.observations = std::move(data);
  return problem;
}

Problem targets_of(const Observations& fit, Problem problem) {
  std::vector<Output> others = std::exchange(problem.outputs, {});
  problem.trajectories.clear();
  problem.times.clear();
  for (const FitTarget& target : fit.targets) {
    problem.outputs.push_back({"the target " + target.name, target.expression});
  }
  for (std::size_t next = 0; next < problem.outputs.size(); ++next) {
    for (Output& other : std::exchange(others, {})) {
      (has_name(problem.outputs[next].expression, other.name) ? problem.outputs : others)
          .push_back(std::move(other));
    }
  }
  return problem;
}

std::vector<Problem> problems_of(const std::shared_ptr<const Observations>& fit,
                                 const Problem& problem) {
  std::vector<Problem> problems;
  if (!fit->streams.empty()) {
    problems.push_back(likelihood_of(fit, problem));
  }
  if (!fit->targets.empty()) {
    problems.push_back(targets_of(*fit, problem));
  }
  return problems;
}

void add_outputs(std::vector<Output>& list, const Model& model, const std::string& name,
                 const Syntax& expression) {
  Elements elements = model.groups().elements(expression);
  if (list.size() + elements.all.size() > limits::outputs) {
    expression.span.fail(
        fmt::format("a sweep may have {} of these at most, counting one for each label",
                    limits::outputs),
        "keep fewer");
  }
  for (std::size_t place = 0; place < elements.all.size(); ++place) {
    Elements::Element& element = elements.all[place];
    list.push_back({plain_name(name, element.labels), std::move(element.expression),
                    elements.indices.empty() ? "" : name, elements.indices, place});
  }
}

void check_span(const Problem& problem, const Span& end) {
  if (problem.end < problem.start) {
    end.fail("the end is before the start", "time runs forwards only");
  }
  if (problem.span() > 1e30 || (problem.span() > 0 && problem.span() < 1e-30)) {
    end.fail("the span must be from 1e-30 to 1e30, or 0", "choose another unit of time");
  }
}

void check_times(const Problem& problem, const Span& span) {
  const auto& times = problem.times;
  if (const auto fall = std::ranges::adjacent_find(times, std::greater_equal{});
      fall != times.end()) {
    span.fail(fmt::format("the times must rise, but {} follows {}", fall[1], fall[0]),
              "put them in order, each once, with decimal points");
  }
  if (!times.empty() && (times.front() < problem.start || times.back() > problem.end)) {
    span.fail(fmt::format("the time {} is outside the span from {} to {}",
                          times.front() < problem.start ? times.front() : times.back(),
                          problem.start, problem.end),
              "change the times, or the start or end");
  }
  if (times.size() * problem.trajectories.size() > limits::saved_values_a_row) {
    span.fail("a row may save " + count_text(limits::saved_values_a_row) + " values at most",
              "save fewer times or fewer names");
  }
}

}  // namespace episweep
