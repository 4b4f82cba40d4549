#include "host/analysis/probability.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>

namespace episweep {
namespace {

double incomplete_beta(double a, double b, double x) {
  using namespace boost::math::policies;
  return boost::math::ibeta(a, b, x, policy<promote_double<false>>());
}

}  // namespace

double binomial_tail(std::uint64_t hits, std::uint64_t trials, double chance) {
  if (hits == 0 || hits > trials) {
    return hits == 0 ? 1 : 0;
  }
  return incomplete_beta(static_cast<double>(hits), static_cast<double>(trials - hits + 1), chance);
}

double p_value_of_correlation(double correlation, double degrees_of_freedom) {
  if (std::isnan(correlation) || degrees_of_freedom < 1) {
    return std::nan("");
  }
  return incomplete_beta(degrees_of_freedom / 2, 0.5,
                         std::max((1 - correlation) * (1 + correlation), 0.0));
}

}  // namespace episweep
