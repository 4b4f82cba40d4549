// Which rows to solve: scenarios, a grid and samples. It knows no model and no kernel's code.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/design/correlation.hpp"
#include "host/support/source.hpp"
#include "host/support/text.hpp"
#include "kernels/draws/design.hpp"

namespace episweep {

struct Scenario {
  std::string name;
  std::map<std::string, double> values;
};

/// The point that others are compared with. An axis that it does not hold stays as it is.
struct Baseline {
  std::optional<std::size_t> scenario;
  std::map<std::size_t, double> values;  // by the place of an axis in the grid
};

/// A list of values, or an evenly spaced range.
struct Axis {
  std::string name;
  kernel::InputRule rule{};
  std::vector<double> values;  // empty for a range too long to list
  bool geometric = false;

  [[nodiscard]] double at(std::uint64_t position) const;

  /// The least and the greatest value.
  [[nodiscard]] std::pair<double, double> ends() const;
};

Axis listed_axis(std::string name, std::vector<double> values);

/// A prior whose numbers may be other unknowns of a fit.
struct Link {
  enum class Family : std::uint8_t {
    normal,
    lognormal,
    uniform,
    loguniform,
    exponential,
    gamma,
    gamma_by_moments,
    beta,
    beta_by_moments
  };
  /// The family's own one or two, and then `min` and `max`.
  using Numbers = std::array<double, 4>;

  Family family = Family::normal;
  Numbers numbers{};
  std::array<std::string, 4> names;  // that stand in their places, or else are empty
};

/// The distribution of one sampled parameter.
struct Varied {
  std::string name;
  kernel::InputRule rule{};
  std::vector<double> table;  // what the rule looks up; for the design `table`, the draws

  /// For the distributions that a kernel cannot draw.
  std::function<double(double)> host_quantile;

  /// Of a continuous distribution, between its bounds, which may be infinite.
  std::function<double(double)> log_density;
  double low = 0;
  double high = 0;
  /// Where it has such a form, the probability within x of each bound goes as x to these powers.
  std::array<double, 2> powers{};
  bool is_date = false;
  bool is_range = false;  // whether it is given by its least and its greatest value
  /// With one, all the above but the bounds are for the medians of the unknowns that it names.
  std::optional<Link> link;
  std::string warning;

  [[nodiscard]] double quantile(double probability) const;

  /// What the design `oneway` gives it.
  struct Levels {
    double low, median, high;
  };
  [[nodiscard]] Levels levels() const;
};

std::string_view name_of(kernel::Scheme scheme);

struct Sampling {
  kernel::Scheme scheme = kernel::Scheme::random;
  std::uint64_t count = 0;  // saltelli: base samples; morris: paths; oneway: 1
  std::uint64_t seed = 0;
  bool second_order = false;
  std::uint32_t levels = 4;
  std::vector<Varied> varied;
  Correlation correlation;
  /// Whether the first of `varied` are a file's draws, and `scheme` draws the rest.
  bool from_posterior = false;
  SourcePtr table;  // the file of those, or of the design `table`
  Names warnings;   // of its reading

  [[nodiscard]] std::string_view design() const {
    return from_posterior ? "posterior" : name_of(scheme);
  }

  /// The samples that each base sample or path takes.
  [[nodiscard]] std::uint32_t group() const;
  [[nodiscard]] std::uint64_t samples() const { return count * group(); }
};

/// Under a random method, a row's random numbers follow from an input of this name.
constexpr const char* stream_input = "(stream)";

struct Replicates {
  std::uint64_t count = 1;
  std::uint64_t seed = 0;
};

/// Rows run through the scenarios, then the grid's axes, then the samples, the last the fastest.
/// Replicates count as further samples: each draw of the parameters gives so many in turn.
struct Design {
  std::vector<Scenario> scenarios;
  std::vector<Axis> grid;
  std::optional<Sampling> sampling;
  std::optional<std::uint64_t> keep;  // the samples of each point that keep their trajectories
  std::optional<Baseline> baseline;
  std::optional<Replicates> replicates;
  std::string
      counts_grid_points;  // the name of an input with a row's place in the grid, if one is needed

  /// Among a result's axes, any scenarios come before the grid's.
  [[nodiscard]] std::size_t first_grid_axis() const { return scenarios.empty() ? 0 : 1; }

  /// Points of the scenarios and the grid.
  [[nodiscard]] std::uint64_t points() const;
  [[nodiscard]] std::uint64_t draws() const { return sampling ? sampling->samples() : 1; }
  [[nodiscard]] std::uint64_t rows_a_draw() const { return replicates ? replicates->count : 1; }
  [[nodiscard]] std::uint64_t samples() const { return draws() * rows_a_draw(); }
  [[nodiscard]] std::uint64_t kept_samples() const { return keep.value_or(samples()); }
  [[nodiscard]] std::uint64_t rows() const { return points() * samples(); }

  /// How many different rows the baseline has, and which of them a row is compared with.
  [[nodiscard]] std::uint64_t baseline_rows() const { return baseline_row(rows() - 1) + 1; }
  [[nodiscard]] std::uint64_t baseline_row(std::uint64_t row) const;

  /// What differs between rows: what the scenarios set, then the grid's axes, then the sampled, and
  /// last any place in the grid, or stream.
  [[nodiscard]] Names inputs() const;
  [[nodiscard]] Names scenario_inputs() const;
};

}  // namespace episweep
