// The mean of a response at each value of one parameter, by a regression spline.
#pragma once

#include <vector>

#include "host/model/r0/steady_states.hpp"

namespace episweep {

/// It fits a constant, a line, or joined lines with their knots at finer and finer quantiles. The
/// Bayesian information criterion picks among those, so noise alone nearly always gives a constant.
class Smoother {
 public:
  explicit Smoother(const std::vector<double>& x);

  /// The fitted value for each x.
  std::vector<double> operator()(const std::vector<double>& y) const;

 private:
  void add(Vector column);

  std::vector<Vector> basis_;  // orthonormal, the coarsest first
};

}  // namespace episweep
