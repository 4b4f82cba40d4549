#include "host/model/algebra/intervals.hpp"

#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <limits>
#include <random>

namespace episweep {
namespace {

TEST(Intervals, HoldEveryValueOfEveryOperation) {
  constexpr std::array ends{-HUGE_VAL, -1e300, -7.0, -1.0, -0.3, 0.0,     0.0,
                            1e-300,    0.1,    1.0,  3.0,  1e9,  HUGE_VAL};
  std::mt19937_64 random(1);
  const auto some_bounds = [&] {
    const double a = ends.at(random() % ends.size());
    const double b = ends.at(random() % ends.size());
    return Bounds{std::fmin(a, b), std::fmax(a, b)};
  };
  const auto within = [&](Bounds bounds) {
    const double share = std::clamp(static_cast<double>(random() % 1000) / 500 - 0.5, 0.0, 1.0);
    return std::lerp(std::clamp(bounds.least, -1e305, 1e305),
                     std::clamp(bounds.most, -1e305, 1e305), share);
  };
  for (auto code = static_cast<int>(Op::negate); code <= static_cast<int>(Op::gate); ++code) {
    const auto op = static_cast<Op>(code);
    for (int trial = 0; trial < 3000; ++trial) {
      const Bounds a = op == Op::gate ? Bounds{0, static_cast<double>(trial % 2)} : some_bounds();
      const Bounds b = some_bounds();
      if (a.least == HUGE_VAL || a.most == -HUGE_VAL || b.least == HUGE_VAL ||
          b.most == -HUGE_VAL) {
        continue;
      }
      const double x = op == Op::gate ? std::round(within(a)) : within(a);
      const double y = within(b);
      const double value = operation(op).value(x, y);
      const Bounds found = bounds_of(op, a, b, std::numeric_limits<double>::epsilon());
      ASSERT_FALSE(value < found.least || value > found.most)
          << "operation " << code << " of " << x << " and " << y;
    }
  }
}

}  // namespace
}  // namespace episweep
