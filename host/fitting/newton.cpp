#include "host/fitting/newton.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <numeric>

namespace episweep {
namespace {

/// Of a width. The likelihood then changes by 1e-5, which is far above its noise.
constexpr double nudge_in_widths = 4e-3;

constexpr int most_newton_steps = 200;
constexpr double least_gain = 1e-10;

struct Derivatives {
  Vector gradient;   // both in units of the nudges
  Matrix curvature;  // positive at a maximum
};

/// By central differences. A coordinate in which a row fails is left as it is.
Derivatives slopes_about(const Posterior& posterior, const Vector& place, const Matrix& nudges,
                         const Context& context) {
  const Place count = nudges.rows();
  Matrix places = place.transpose().replicate(1 + count * (count + 1), 1);
  for (Place i = 0, row = 1; i < count; ++i) {
    for (Place j = 0; j <= i; ++j) {
      const Eigen::RowVectorXd move = nudges.row(i) + (j < i ? 1.0 : 0.0) * nudges.row(j);
      places.row(row++) += move;
      places.row(row++) -= move;
    }
  }
  Vector falls = posterior.at(std::move(places), context).log_likelihood;
  falls = falls[0] - falls.array();
  const auto first_row = [](Place i, Place j) { return 1 + i * (i + 1) + 2 * j; };
  const auto bend = [&](Place i, Place j) { return falls.segment(first_row(i, j), 2).sum(); };
  const auto or_zero = [](double x) { return std::isfinite(x) ? x : 0; };
  Derivatives slopes{Vector(count), Matrix(count, count)};
  for (Place i = 0; i < count; ++i) {
    slopes.gradient[i] = or_zero((falls[first_row(i, i) + 1] - falls[first_row(i, i)]) / 2);
    for (Place j = 0; j <= i; ++j) {
      slopes.curvature(i, j) = slopes.curvature(j, i) =
          or_zero(i == j ? bend(i, i) : (bend(i, j) - bend(i, i) - bend(j, j)) / 2);
    }
  }
  return slopes;
}

/// Levenberg's steps for many dampings, with none longer than three scales.
Matrix trial_places(const Vector& place, const Matrix& nudges, const Derivatives& slopes,
                    const Vector& scales) {
  Matrix trials = place.transpose();
  const Vector weights = slopes.curvature.diagonal().cwiseAbs().array() + 1e-14;
  for (int power = -10; power <= 5; ++power) {
    const Eigen::LLT<Matrix> factors(slopes.curvature +
                                     Matrix((std::pow(10, power) * weights).asDiagonal()));
    if (factors.info() == Eigen::Success) {
      const Vector move = nudges.transpose() * factors.solve(slopes.gradient);
      trials.conservativeResize(trials.rows() + 1, Eigen::NoChange);
      trials.bottomRows(1) = (place + move.cwiseMin(3 * scales).cwiseMax(-3 * scales)).transpose();
    }
  }
  return trials;
}

}  // namespace

Maximum maximize(const Posterior& posterior, Maximum start, const Vector& scales,
                 std::optional<Place> held, const Context& context) {
  Maximum maximum = std::move(start);
  Places free(static_cast<std::size_t>(posterior.unknowns()));
  std::iota(free.begin(), free.end(), 0);
  std::erase(free, held.value_or(-1));
  for (int step = 0; step < most_newton_steps; ++step) {
    const Vector lengths = nudge_in_widths * maximum.widths.cwiseMin(5 * scales);
    const Matrix nudges = Matrix(lengths.asDiagonal())(free, everything);
    const Derivatives slopes = slopes_about(posterior, maximum.place, nudges, context);
    maximum.widths(free) = lengths(free).array() / slopes.curvature.diagonal().array().abs().sqrt();
    const Particles trials =
        posterior.at(free.empty() ? Matrix(maximum.place.transpose())
                                  : trial_places(maximum.place, nudges, slopes, scales),
                     context);
    Place best = 0;
    maximum.height = trials.log_likelihood.maxCoeff(&best);
    maximum.place = trials.places.row(best);
    if (step > 0 && !(maximum.height - trials.log_likelihood[0] > least_gain)) {
      break;
    }
  }
  return maximum;
}

}  // namespace episweep
