// The least of a smooth function between bounds, by NLopt's L-BFGS.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace episweep {

struct Box {
  std::vector<double> low;
  std::vector<double> high;
};

/// Returns the value, which is infinite where there is none, and sets the gradient.
using SmoothFunction = std::function<double(std::span<const double> x, std::span<double> gradient)>;

/// To first order, what a step of minus the gradient gains if it stops at the bounds. It is 0 just
/// where the conditions of optimality hold.
double descent_left(std::span<const double> x, std::span<const double> gradient, const Box& box);

/// Moves x to the best point that it finds, until there is less than `enough` left to gain, or
/// nothing helps, or it has made so many calls. Returns about how much is left. It is quickest
/// where the second derivatives are near 1.
double minimise_in_box(const SmoothFunction& function, std::vector<double>& x, const Box& box,
                       double enough, int most_calls);

}  // namespace episweep
