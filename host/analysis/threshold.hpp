// The least value of an axis at which an output meets a target often enough.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "host/analysis/statistics_backend.hpp"
#include "host/store/description.hpp"
#include "host/store/results.hpp"
#include "host/support/source.hpp"

namespace episweep {

struct Goal {
  std::size_t column = 0;
  bool below = true;
  bool strict = true;
  double bound = 0;
};

/// Reads "OUTPUT < X", with any of <, <=, > and >=. An array has a goal for each label.
std::vector<Goal> read_goals(const Description& description, const Span& text);

struct Threshold {
  std::optional<double> value;
  double probability = 0;         // there; or the highest anywhere, if no value will do
  std::optional<double> before;   // the value below it, which fails
  std::optional<double> setback;  // a value at which the probability is lower than at a smaller one
  bool setback_fails = false;     // whether that is above the threshold, and misses the target
  std::uint64_t missing = 0;      // rows without a number, which count as missing the target
};

/// Along `axis`, through `point`.
Threshold find_threshold(const Results& results, const StatisticsBackend& backend,
                         std::uint64_t point, std::size_t axis, const Goal& goal,
                         double probability);

}  // namespace episweep
