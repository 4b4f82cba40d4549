// Cost-effectiveness: which points are worth their cost, and what each unit of burden averted
// costs.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "host/analysis/outcomes.hpp"

namespace episweep {

struct Strategy {
  enum class Verdict : std::uint8_t { efficient, dominated, extended_dominated };

  std::uint64_t point = 0;
  double cost = 0;  // both are means over the samples
  double burden = 0;
  double cost_error = 0;  // how far rounding and the solver could have moved each
  double burden_error = 0;
  double icer = 0;  // over the efficient point before; NaN for the first, and for all others
  Verdict verdict = Verdict::dominated;
};

std::string_view name_of(Strategy::Verdict verdict);

/// Puts them in order of cost, and gives each its verdict and its ratio. Values within their
/// errors of each other count as equal. Returns how many verdicts hang on more than a rounding.
std::uint64_t judge(std::vector<Strategy>& strategies);

struct Frontier {
  std::vector<Strategy> strategies;  // in order of cost
  Diagnostics diagnostics;
};

Frontier frontier_of(const Outcomes& outcomes, const Points& rivals, const Context& context);

}  // namespace episweep
