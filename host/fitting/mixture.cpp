#include "host/fitting/mixture.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace episweep {
namespace {

/// Draws take the chi-squared variable as two exponential ones, so this must stay 4.
constexpr double degrees_of_freedom = 4;

constexpr int most_components = 6;
constexpr int fitting_rounds = 6;

Place pick_by_weight(const Vector& weights, Random& random) {
  double left = random.uniform() * weights.sum();
  Place row = 0;
  while (row + 1 < weights.size() && (left -= weights[row]) > 0) {
    ++row;
  }
  return row;
}

/// The logarithm of the gamma function, at half of a whole number.
double log_gamma_of_half(Place twice) {
  double sum = twice % 2 == 0 ? 0 : std::log(std::numbers::pi) / 2;
  for (Place k = twice - 2; k > 0; k -= 2) {
    sum += std::log(static_cast<double>(k) / 2);
  }
  return sum;
}

}  // namespace

Eigen::ArrayXd Mixture::Component::distances(const Matrix& points) const {
  const Matrix centred = points.rowwise() - mean;
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(points.rows());
  for (Place j = 0; j < points.cols(); ++j) {
    sum += (centred.leftCols(j + 1) * inverse.col(j).head(j + 1)).array().square();
  }
  return sum;
}

Mixture::Mixture(const Matrix& points, const Vector& weights, Random& random) {
  refit(points, weights);
  whole_ = components_[0];
  Matrix memberships = first_memberships(points, weights, random);
  for (int round = 0; memberships.cols() > 1; ++round) {
    refit(points, weights.asDiagonal() * memberships);
    if (round == fitting_rounds) {
      break;
    }
    memberships.resize(points.rows(), std::ssize(components_));
    for (Place k = 0; k < memberships.cols(); ++k) {
      const Component& one = components_[static_cast<std::size_t>(k)];
      memberships.col(k) = std::log(one.share) - one.log_volume - one.distances(points) / 2;
    }
    const Vector highest = memberships.rowwise().maxCoeff();
    memberships = (memberships.colwise() - highest).array().max(-100.0).exp();
    const Vector sums = memberships.rowwise().sum();
    memberships.array().colwise() /= sums.array();
  }
}

/// As k-means++ does, each centre is likelier the further it is from those before.
Matrix Mixture::first_memberships(const Matrix& points, const Vector& weights,
                                  Random& random) const {
  const auto size = static_cast<double>(points.cols());
  const auto count = std::clamp<Place>(
      static_cast<Place>(effective_size(weights) / (20 + 8 * size + size * size / 2)), 1,
      most_components);
  Matrix memberships = Matrix::Zero(points.rows(), count);
  Eigen::ArrayXd nearest = Eigen::ArrayXd::Constant(points.rows(), 1e30);
  Component centre = whole_;
  for (Place k = 0; k < count; ++k) {
    centre.mean = points.row(pick_by_weight(weights.array() * nearest, random));
    const Eigen::ArrayXd distances = centre.distances(points);
    for (Place row = 0; row < points.rows(); ++row) {
      if (k == 0 || distances[row] < nearest[row]) {
        nearest[row] = distances[row];
        memberships.row(row) = Eigen::RowVectorXd::Unit(count, k);
      }
    }
  }
  return memberships;
}

void Mixture::refit(const Matrix& points, const Matrix& weights) {
  const Place size = points.cols();
  std::vector<Component> fitted;
  double total = 0;
  for (Place k = 0; k < weights.cols(); ++k) {
    Component one{weights.col(k).sum()};
    const Vector own = weights.col(k) / one.share;
    const bool is_alone = components_.empty();
    if (!is_alone && !(effective_size(own) > static_cast<double>(2 * size + 4))) {
      continue;
    }
    one.mean = own.transpose() * points;
    const Matrix spread = own.cwiseSqrt().asDiagonal() * (points.rowwise() - one.mean);
    Matrix covariance = spread.transpose().lazyProduct(spread);
    // Too few points span too few directions.
    const bool is_thin = effective_size(own) <= static_cast<double>(2 * size + 4);
    covariance.diagonal() = covariance.diagonal().array() * (is_thin ? 2 : 1 + 1e-10) +
                            1e-28 * (1e-200 + one.mean.transpose().array().square());
    const Eigen::LLT<Matrix> factors(covariance);
    one.root = factors.info() == Eigen::Success
                   ? Matrix(factors.matrixU())
                   : Matrix(covariance.diagonal().cwiseSqrt().asDiagonal());
    one.inverse = one.root.triangularView<Eigen::Upper>().solve(Matrix::Identity(size, size));
    one.log_volume = one.root.diagonal().array().log().sum();
    total += one.share;
    fitted.push_back(std::move(one));
  }
  for (Component& one : fitted) {
    one.share /= total;
  }
  if (!fitted.empty()) {
    components_ = std::move(fitted);
  }
}

void Mixture::add_safety_net() {
  for (Component& one : components_) {
    one.share *= 0.9;
  }
  components_.push_back(
      {0.1, whole_.mean, 2 * whole_.root, whole_.inverse / 2,
       whole_.log_volume + static_cast<double>(whole_.mean.size()) * std::numbers::ln2});
}

Matrix Mixture::draw(Place count, Random& random) const {
  const Place size = components_[0].mean.size();
  Vector shares(std::ssize(components_));
  std::ranges::transform(components_, shares.begin(), &Component::share);
  Matrix points(count, size);
  Vector normal(size);
  for (Place row = 0; row < count; ++row) {
    const Component& one = components_[static_cast<std::size_t>(pick_by_weight(shares, random))];
    const double first = random.uniform();
    const double stretch =
        std::sqrt(degrees_of_freedom / (-2 * std::log(first * random.uniform())));
    for (Place j = 0; j < size; ++j) {
      normal[j] = stretch * random.normal();
      points(row, j) = one.mean[j] + normal.head(j + 1).dot(one.root.col(j).head(j + 1));
    }
  }
  return points;
}

Vector Mixture::log_density(const Matrix& points) const {
  const auto size = static_cast<double>(points.cols());
  const double level = log_gamma_of_half(points.cols() + 4) -
                       size / 2 * std::log(degrees_of_freedom * std::numbers::pi);
  Eigen::ArrayXXd parts(points.rows(), std::ssize(components_));
  for (Place k = 0; k < parts.cols(); ++k) {
    const Component& one = components_[static_cast<std::size_t>(k)];
    parts.col(k) =
        std::log(one.share) - one.log_volume -
        (degrees_of_freedom + size) / 2 * (1 + one.distances(points) / degrees_of_freedom).log();
  }
  const Eigen::ArrayXd highest = parts.rowwise().maxCoeff();
  parts = (parts.colwise() - highest).max(-100.0).exp();
  return level + highest + parts.rowwise().sum().log();
}

}  // namespace episweep
