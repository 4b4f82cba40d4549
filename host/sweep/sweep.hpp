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
#include "host/sweep/sampling.hpp"
#include "host/sweep/solver.hpp"

namespace episweep {

struct Scenario {
  std::string name;
  Assignments values;
};

struct Output {
  std::string name;
  Syntax expression;
};

/// Rows run through the scenarios, then the grid's axes, then the samples, the last the fastest.
struct Sweep {
  std::shared_ptr<const Model> model;
  SourcePtr source;  // null where a command made the sweep up
  Names overrides;   // of [set], each as NAME=VALUE
  Names warnings;    // of settings that have no effect, or could not be kept

  double start = 0;
  double end = 0;
  Solver solver;

  Assignments fixed;
  std::vector<Scenario> scenarios;
  std::vector<Axis> grid;
  std::optional<Sampling> sampling;

  std::vector<Output> outputs;
  std::vector<Output> trajectories;
  std::vector<double> times;
  std::optional<std::uint64_t> keep;

  [[nodiscard]] double span() const { return end - start; }

  /// Points of the scenarios and the grid.
  [[nodiscard]] std::uint64_t points() const;
  [[nodiscard]] std::uint64_t samples() const { return sampling ? sampling->samples() : 1; }
  [[nodiscard]] std::uint64_t kept_samples() const { return keep.value_or(samples()); }
  [[nodiscard]] std::uint64_t rows() const { return points() * samples(); }

  /// About how many bytes a row that keeps its trajectories takes in float64.
  [[nodiscard]] std::uint64_t row_bytes() const {
    return 8 * (1 + inputs().size() + outputs.size() + trajectories.size() * times.size());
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
