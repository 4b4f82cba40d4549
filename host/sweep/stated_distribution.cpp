#include "host/sweep/stated_distribution.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <functional>
#include <stdexcept>

namespace episweep {
namespace {

using InFloat64 = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

constexpr double tail = 0.025;
constexpr double score_of_tail = 1.959963984540054;

/// The first root of a function that is below zero at `from`, on the way to `to`. Both are above 0.
std::optional<double> first_root(const std::function<double(double)>& excess, double from,
                                 double to) {
  const double factor = to > from ? 1.1 : 1 / 1.1;
  const auto steps = static_cast<int>(std::log(to / from) / std::log(factor));
  try {
    double before = from;
    for (int step = 0; step <= steps && (step > 0 || excess(from) < 0); ++step) {
      const double next = before * factor;
      if (excess(next) >= 0) {
        std::uintmax_t rounds = 200;
        return boost::math::tools::toms748_solve(
                   excess, std::min(before, next), std::max(before, next),
                   boost::math::tools::eps_tolerance<double>(), rounds)
            .first;
      }
      before = next;
    }
  } catch (const std::runtime_error&) {
    return std::nullopt;  // Boost gives up on extreme shapes
  }
  return std::nullopt;
}

/// `member` gives wider and wider ones as the shape falls, at least at first.
std::optional<FamilyParameters> by_shape(const std::function<FamilyParameters(double)>& member,
                                         const std::function<double(FamilyParameters)>& excess,
                                         double largest_shape) {
  const auto shape =
      first_root([&](double one) { return excess(member(one)); }, largest_shape, 1e-3);
  return shape ? std::optional(member(*shape)) : std::nullopt;
}

}  // namespace

Interval interval_of(Family family, FamilyParameters parameters) {
  const auto [first, second] = parameters;
  switch (family) {
    case Family::normal:
      return {first - score_of_tail * second, first + score_of_tail * second};
    case Family::lognormal:
      return {first * std::exp(-score_of_tail * second), first * std::exp(score_of_tail * second)};
    case Family::gamma:
      return {second * boost::math::gamma_p_inv(first, tail, InFloat64()),
              second * boost::math::gamma_q_inv(first, tail, InFloat64())};
    case Family::beta:
      break;
  }
  return {boost::math::ibeta_inv(first, second, tail, InFloat64()),
          boost::math::ibetac_inv(first, second, tail, InFloat64())};
}

std::optional<FamilyParameters> with_mean_and_sd(Family family, double mean, double sd) {
  const double spread = (sd / mean) * (sd / mean);
  switch (family) {
    case Family::normal:
      return FamilyParameters{mean, sd};
    case Family::lognormal:
      return FamilyParameters{mean / std::sqrt(1 + spread), std::sqrt(std::log1p(spread))};
    case Family::gamma:
      return FamilyParameters{1 / spread, mean * spread};
    case Family::beta:
      break;
  }
  const double size = mean * (1 - mean) / (sd * sd) - 1;
  return size > 0 ? std::optional(FamilyParameters{mean * size, (1 - mean) * size}) : std::nullopt;
}

std::optional<FamilyParameters> with_interval(Family family, Interval interval) {
  const double low = interval.low;
  const double high = interval.high;
  switch (family) {
    case Family::normal:
      return FamilyParameters{low / 2 + high / 2, (high / 2 - low / 2) / score_of_tail};
    case Family::lognormal:
      return FamilyParameters{std::sqrt(low) * std::sqrt(high),
                              std::log(high / low) / (2 * score_of_tail)};
    case Family::gamma:
      return by_shape(
          [=](double shape) {
            return FamilyParameters{shape, high / interval_of(family, {shape, 1}).high};
          },
          [=](FamilyParameters one) {
            return boost::math::gamma_p(one[0], low / one[1], InFloat64()) - tail;
          },
          1e8);
    case Family::beta:
      break;
  }
  // A guess from the normal approximation saves Boost from shapes that it is slow for.
  const double width = (high - low) / (2 * score_of_tail);
  return by_shape(
      [=](double a) {
        return FamilyParameters{a, boost::math::ibetac_invb(a, high, tail, InFloat64())};
      },
      [=](FamilyParameters one) {
        return boost::math::ibeta(one[0], one[1], low, InFloat64()) - tail;
      },
      std::min(1e8, 4 * (high / width) * (high / width)));
}

std::optional<FamilyParameters> with_mean_and_width(Family family, double mean, double width) {
  const double like_normal = width / (2 * score_of_tail);
  if (family == Family::normal) {
    return FamilyParameters{mean, like_normal};
  }
  const auto excess = [=](double sd) {
    const auto member = with_mean_and_sd(family, mean, sd);
    const Interval interval = member ? interval_of(family, *member) : Interval{0, 0};
    return interval.high - interval.low - width;
  };
  // By Chebyshev's inequality, no interval is wider than 13 sd.
  const auto sd = first_root(excess, width / 13, 100 * like_normal);
  return sd ? with_mean_and_sd(family, mean, *sd) : std::nullopt;
}

FamilyParameters with_median_and_width(double median, double width) {
  return {median, std::asinh(width / (2 * median)) / score_of_tail};
}

}  // namespace episweep
