// The least value of an axis at which a target is met often enough.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "host/analysis/repeated_warnings.hpp"
#include "host/analysis/stored_formulas.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct Threshold {
  struct Step {
    std::uint64_t point;
    double value;       // of the axis
    double share;       // of the samples that meet the target
    double margin = 0;  // their mean, which says how nearly they do
    std::uint64_t missing = 0;
    bool is_stored = true;  // if not, it lies between the grid's values, beside `point`
  };

  std::vector<Step> steps;  // in rising order
  std::optional<double> value;
  double probability = 0;         // there; or the highest anywhere, if no value will do
  std::optional<double> before;   // the value below it, which fails
  std::optional<double> setback;  // a value at which the probability is lower than at a smaller one
  bool setback_fails = false;     // whether that is above the threshold, and misses the target
  std::uint64_t missing = 0;      // rows without a number, which count as missing the target

  /// Once it is refined: a 95% interval for the error of sampling, or without samples the last
  /// bracket. NaN where the grid or the samples do not reach that far.
  double low = 0;
  double high = 0;
  bool is_refined = false;
};

/// The results must outlive it.
class ThresholdFinder {
 public:
  ThresholdFinder(const ResultFile& results, const Span& target);

  [[nodiscard]] const std::vector<Goal>& goals() const { return goals_; }
  [[nodiscard]] const Design& design() const { return sweep_.design; }

  /// Its value is not filled in.
  [[nodiscard]] Threshold::Step step_at(const Goal& goal, std::uint64_t point) const;

  /// Among the values of `axis`, through `point`.
  [[nodiscard]] Threshold on_grid(std::uint64_t point, std::size_t axis, const Goal& goal,
                                  double probability) const;

  /// Solves more rows between the grid's values, with the same draws at each.
  void refine(Threshold& found, std::size_t axis, const Goal& goal, double probability,
              const Context& context);

 private:
  class Prober;
  class Bisection;

  /// Between the grid's values, wherever the samples come nearer to the target and then recede.
  void seek_window(Threshold& found, Prober& prober, double probability) const;

  const ResultFile& results_;
  Sweep sweep_;
  std::vector<Goal> goals_;
  Draws draws_;
  std::unique_ptr<CompiledProblem> compiled_;  // once it is needed
};

/// `where` opens each warning.
void warn_of_threshold(const Threshold& found, const std::string& axis, const std::string& where,
                       RepeatedWarnings& warnings);

/// The axis of the grid that a threshold is sought along. No condition may fix it.
std::size_t searched_axis(const ResultFile& results, const Span& name,
                          const std::vector<Span>& conditions);

}  // namespace episweep
