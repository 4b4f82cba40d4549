// What one row computes: a model, its inputs, a span, a method, and what to observe. Only this is
// compiled.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/model/model.hpp"
#include "host/problem/observations.hpp"
#include "host/problem/paths.hpp"
#include "host/problem/solver.hpp"
#include "host/problem/walks.hpp"

namespace episweep {

/// A number that each row has for itself.
struct Input {
  std::string name;
  double typical = 0;                 // a value that it may take, at which the model is checked
  bool is_optional = false;           // NaN then leaves the model as it is
  Names scales;                       // if there are any, it multiplies these parameters
  std::optional<double> at_baseline;  // none: it is there as it is in the row
};

/// A scenario that has formulas gives its own number to an input of this name.
constexpr const char* scenario_number = "(scenario)";

/// A parameter that a scenario gives by a formula. The names in that have the values that they
/// would have without any scenario.
struct Change {
  double scenario;  // it applies where the input `scenario_number` has this value
  std::string name;
  Syntax formula;
};

/// A value that a parameter has from some time on, in place of any other.
struct LateValue {
  std::string name;
  double from;
  double value;
};

/// One row's inputs, in the problem's order.
using RowInputs = std::vector<double>;

struct Formula;

/// One number, or one at each time. An expression with free indices gives one for each label.
struct Output {
  std::string name;   // such as top_child for one of an array
  Syntax expression;  // without indices
  std::string array;  // the array's name, or empty
  Names indices;
  std::size_t place = 0;                   // in the array, with the last index the fastest
  std::shared_ptr<const Formula> formula;  // of the outputs before it, in place of an expression

  [[nodiscard]] const std::string& dataset() const { return array.empty() ? name : array; }
};

/// Adds `name`, or an output for each of its labels.
void add_outputs(std::vector<Output>& list, const Model& model, const std::string& name,
                 const Syntax& expression);

/// Where a beginning that rows share ends: at their first stop from the time `from` on. They are
/// given one at `by`, unless they have one sooner. Both times count from the start.
struct Fork {
  double from = 0;
  double by = 0;
};

struct Problem {
  std::shared_ptr<const Model> model;
  Assignments fixed;
  std::vector<Input> inputs;
  std::vector<Change> changes;
  std::vector<Walk> walks;  // each has its pieces together among the inputs
  std::vector<LateValue> late_values;
  std::vector<PathParameter> moving;
  std::shared_ptr<const Paths> paths;  // that those follow, unless a call gives others
  /// Whether baseline(x) has a meaning, and whether that is just x, in the rows that give it.
  enum class Baseline : std::uint8_t { none, other_row, own_row } baseline = Baseline::none;

  double start = 0;
  double end = 0;
  std::optional<InputError> missing_end;  // to throw if the outputs turn out to need solving
  Solver solver;
  std::optional<std::size_t> stream;  // the input that a random method's numbers follow from

  std::vector<Output> outputs;
  std::vector<Output> trajectories;
  std::vector<double> times;

  std::shared_ptr<const Observations> observations;  // of a likelihood
  bool is_period_map = false;                        // see period_map.hpp
  /// With tangents, the inputs by which it is differentiated besides its paths. See tangents.hpp.
  std::optional<std::vector<std::size_t>> differentiated;
  std::optional<Fork> fork;
  bool is_summed = false;  // whether a GPU needs the code that adds up its rows

  [[nodiscard]] double span() const { return end - start; }
  [[nodiscard]] Names input_names() const;
  [[nodiscard]] RowInputs typical_row() const;

  [[nodiscard]] std::size_t pointwise_terms() const {
    return observations ? kernel::pointwise_terms * observations->streams.size() : 0;
  }

  /// How many of the times may come before the fork.
  [[nodiscard]] std::size_t times_before_fork() const;
  /// About how many bytes a row that keeps its trajectories takes in float64.
  [[nodiscard]] std::uint64_t row_bytes() const {
    return 8 * (1 + inputs.size() + outputs.size() +
                (trajectories.size() + pointwise_terms()) * times.size());
  }
};

/// For one solution, that of the typical row. The settings are inputs, so that trying another value
/// compiles nothing; only those that an exponent depends on are folded in.
Problem problem_at(std::shared_ptr<const Model> model, const Assignments& settings);

/// Its one output is the log likelihood. Its times are the start, and then the data's.
Problem likelihood_of(std::shared_ptr<const Observations> data, Problem problem);

/// Its first outputs are the targets. Any others are those that they name.
Problem targets_of(const Observations& fit, Problem problem);

/// What a fit compiles for its data and for its targets, as far as it has them.
std::vector<Problem> problems_of(const std::shared_ptr<const Observations>& fit,
                                 const Problem& problem);

/// Fails unless the end is at or after the start. `end` is where it was given.
void check_span(const Problem& problem, const Span& end);

/// Fails unless the times rise strictly, within the span.
void check_times(const Problem& problem, const Span& span);

}  // namespace episweep
