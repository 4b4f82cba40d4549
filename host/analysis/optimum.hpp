// The values of a grid's axes with the least mean cost, among those that meet a target.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "host/run/audited_problem.hpp"
#include "host/support/source.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct OptimizeOptions {
  Span objective;
  std::optional<Span> target;
  double probability = 0.95;
  std::uint64_t seed = 0;  // of the search
};

struct Optimum {
  std::vector<double> values;  // of the axes; if none meet the target, those that come nearest
  double objective = 0;
  double probability = 0;
  bool meets_target = false;
  std::uint64_t failed = 0;  // of the samples there: those without a number
  Diagnostics diagnostics;
};

/// One for each scenario. Each axis varies between its least and its greatest value, and every
/// point has the same draws.
std::vector<Optimum> find_optima(Sweep sweep, const OptimizeOptions& options,
                                 const Context& context);

}  // namespace episweep
