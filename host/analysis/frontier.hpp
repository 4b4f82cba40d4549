// Cost-effectiveness: which points are worth their cost, and what each unit of burden averted
// costs.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "host/analysis/formulas.hpp"
#include "host/store/points.hpp"
#include "host/sweep/sweep.hpp"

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

/// The results must outlive it.
class Frontier {
 public:
  Frontier(const ResultFile& results, const Points& points, const Span& cost, const Span& burden,
           const Context& context);

  [[nodiscard]] const std::vector<Strategy>& strategies() const { return strategies_; }
  [[nodiscard]] const Diagnostics& diagnostics() const { return diagnostics_; }

  /// Of each sample.
  [[nodiscard]] LazyColumn costs(std::uint64_t point) const {
    return cost_.of(results_, draws_, point);
  }
  [[nodiscard]] LazyColumn burdens(std::uint64_t point) const {
    return burden_.of(results_, draws_, point);
  }

 private:
  void gather(const Points& points, const Context& context);

  const ResultFile& results_;
  Sweep sweep_;
  Draws draws_;
  Formula cost_;
  Formula burden_;
  std::vector<Strategy> strategies_;
  Diagnostics diagnostics_;
};

}  // namespace episweep
