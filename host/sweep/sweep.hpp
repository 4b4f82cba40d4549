// A sweep: a model, what to vary in it, and what to keep of each solution.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/model/model.hpp"
#include "host/sweep/axis.hpp"
#include "host/sweep/fit_table.hpp"
#include "host/sweep/sampling.hpp"
#include "host/sweep/solver.hpp"

namespace episweep {

struct Scenario {
  std::string name;
  Assignments values;
};

/// One number, or one at each time. An expression with free indices gives one for each label.
struct Output {
  std::string name;   // such as top_child for one of an array
  Syntax expression;  // without indices
  std::string array;  // the array's name, or empty
  Names indices;
  std::size_t place = 0;  // in the array, with the last index the fastest

  [[nodiscard]] const std::string& dataset() const { return array.empty() ? name : array; }
};

/// Adds `name`, or an output for each of its labels.
void add_outputs(std::vector<Output>& list, const Model& model, const std::string& name,
                 const Syntax& expression);

/// Rows run through the scenarios, then the grid's axes, then the samples, the last the fastest.
struct Sweep {
  std::shared_ptr<const Model> model;
  SourcePtr source;  // null where a command made the sweep up
  Names overrides;   // of [set], each as NAME=VALUE
  Names warnings;    // of settings that have no effect, or could not be kept

  std::string title;
  std::map<std::string, std::string> labels;  // words for outputs, trajectories and parameters

  double start = 0;
  double end = 0;
  std::optional<InputError> missing_end;  // to throw if the outputs turn out to need solving
  Solver solver;

  Assignments fixed;
  std::map<std::string, Names> scaled;  // inputs that multiply all of some parameters
  std::vector<Scenario> scenarios;
  std::vector<Axis> grid;
  std::optional<Sampling> sampling;

  std::vector<Output> outputs;
  std::vector<Output> trajectories;
  std::vector<double> times;
  std::optional<std::uint64_t> keep;

  std::shared_ptr<const FitTable> fit;  // its priors are in `sampling`

  /// What the engine makes of the sweep. See derived_sweeps.hpp for the last two.
  enum class Form : std::uint8_t { plain, likelihood, period_map };
  Form form = Form::plain;

  [[nodiscard]] double span() const { return end - start; }

  /// Among a result's axes, any scenarios come before the grid's.
  [[nodiscard]] std::size_t first_grid_axis() const { return scenarios.empty() ? 0 : 1; }

  /// Points of the scenarios and the grid.
  [[nodiscard]] std::uint64_t points() const;
  [[nodiscard]] std::uint64_t samples() const { return sampling ? sampling->samples() : 1; }
  [[nodiscard]] std::uint64_t kept_samples() const { return keep.value_or(samples()); }
  [[nodiscard]] std::uint64_t rows() const { return points() * samples(); }

  [[nodiscard]] std::size_t pointwise_terms() const {
    return form == Form::likelihood ? kernel::pointwise_terms * fit->streams.size() : 0;
  }

  /// About how many bytes a row that keeps its trajectories takes in float64.
  [[nodiscard]] std::uint64_t row_bytes() const {
    return 8 * (1 + inputs().size() + outputs.size() +
                (trajectories.size() + pointwise_terms()) * times.size());
  }

  /// What differs between rows: what the scenarios set, then the grid's axes, then the sampled.
  [[nodiscard]] Names inputs() const;
  [[nodiscard]] Names scenario_inputs() const;
};

/// Reads NAME=VALUE.
std::pair<std::string, double> read_assignment(const Model& model, const std::string& text);

/// Fails unless the end is at or after the start. `end` is where it was given.
void check_span(const Sweep& sweep, const Span& end);

/// Fails unless the times rise strictly, within the sweep's span.
void check_times(const Sweep& sweep, const Span& span);

}  // namespace episweep
