// The distribution of one sampled parameter.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "host/sweep/document.hpp"
#include "kernels/draws/design.hpp"

namespace episweep {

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

  [[nodiscard]] double quantile(double probability) const;
};

/// Reads `{ uniform = [0, 1] }` and the like.
Varied read_distribution(const std::string& name, const Value& value);

}  // namespace episweep
