#include "host/fitting/frame.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace episweep {
namespace {

/// Each costs two products with a square matrix for every gradient.
constexpr std::size_t most_spreads = 6;

/// It keeps Eigen to one form of the product.
Matrix product_of(const Matrix& left, const Matrix& right) { return left * right; }

}  // namespace

Split::Split(const Posterior& posterior) {
  const std::vector<Stream>& streams = posterior.sweep().fit->streams;
  for (Place i = 0; i < posterior.unknowns(); ++i) {
    const std::string& name = posterior.prior(i).name;
    const auto is_its_sd = [&](const Varied& other) {
      return other.link && other.link->family <= Link::Family::lognormal &&
             other.link->names[1] == name;
    };
    const auto is_its_noise = [&](const Stream& stream) {
      return stream.kind != kernel::NoiseKind::binomial && has_name(stream.second, name);
    };
    const auto is_its_mean = [&](const Stream& stream) { return has_name(stream.first, name); };
    const bool is_spread =
        std::ranges::any_of(posterior.priors(), is_its_sd) ||
        (std::ranges::any_of(streams, is_its_noise) && std::ranges::none_of(streams, is_its_mean));
    (is_spread && spreads.size() < most_spreads ? spreads : rest).push_back(i);
  }
}

Matrix root_of(Matrix curvature) {
  constexpr int most_tries = 20;
  for (int tries = 0; tries < most_tries; ++tries) {
    curvature.diagonal() *= 1 + 1e-14 * std::pow(10, tries);
    if (const Eigen::LLT<Matrix> factors(curvature); factors.info() == Eigen::Success) {
      return factors.matrixL();
    }
  }
  return Matrix::Identity(curvature.rows(), curvature.cols());
}

Vector solved_with_root(const Matrix& root, Vector right) {
  for (Place i = 0, below = right.size() - 1; below >= 0; ++i, --below) {
    right[i] /= root(i, i);
    right.tail(below) -= right[i] * root.col(i).tail(below);
  }
  for (Place i = right.size() - 1, below = 0; i >= 0; --i, ++below) {
    right[i] = (right[i] - root.col(i).tail(below).dot(right.tail(below))) / root(i, i);
  }
  return right;
}

Frame::Frame(Slopes& slopes, Split split, Eigen::RowVectorXd mode, Vector spread_widths)
    : split_(std::move(split)), mode_(std::move(mode)), spread_widths_(std::move(spread_widths)) {
  const Places& rest = split_.rest;
  const Place count = std::ssize(rest);
  const Matrix root = root_of(slopes.curvature_at(mode_)(rest, rest));
  // A row of standard normal numbers times this has the posterior's covariance.
  Matrix whitening = Matrix::Identity(count, count);
  root.triangularView<Eigen::Lower>().solveInPlace(whitening);
  log_volume_ = spread_widths_.array().log().sum() - root.diagonal().array().log().sum();
  Matrix before = whitening;
  for (std::size_t k = 0; k < split_.spreads.size(); ++k) {
    Matrix points = mode_.replicate(2, 1);
    points(1, split_.spreads[k]) += spread_widths_[static_cast<Place>(k)];
    const Matrix there = slopes.curvature_at(points.row(1))(rest, rest);
    const Eigen::SelfAdjointEigenSolver<Matrix> change(
        product_of(product_of(whitening, there), whitening.transpose()));
    const Eigen::ArrayXd factors = change.eigenvalues().array().max(1e-3).min(1e3);
    const double rate =
        std::log(factors[0] * factors[count - 1] < 1 ? factors[0] : factors[count - 1]);
    Stage& stage = stages_.emplace_back(Stage{std::copysign(std::max(std::abs(rate), 1e-2), rate)});
    stage.shares = ((factors - 1) / std::expm1(stage.rate)).max(0).min(1);
    const Matrix directions = change.eigenvectors().transpose();
    const Matrix both = slopes.at(points)(everything, rest);
    const Matrix pulls =
        product_of(directions, product_of(whitening, (both.row(1) - both.row(0)).transpose()));
    stage.pulls = pulls.allFinite() ? Eigen::ArrayXd(pulls.col(0) / std::expm1(stage.rate))
                                    : Eigen::ArrayXd::Zero(count);
    stage.turn = product_of(directions, std::exchange(before, change.eigenvectors()));
  }
  if (stages_.empty()) {
    stages_.push_back({0, Eigen::ArrayXd::Zero(count), Eigen::ArrayXd::Zero(count), whitening});
  }
  for (Stage& stage : stages_) {
    stage.back = stage.turn.transpose();
  }
}

double Frame::rise_of(std::size_t stage, const Matrix& points, Place row) const {
  const Place column = std::ssize(split_.rest) + static_cast<Place>(stage);
  return column < points.cols() ? std::expm1(stages_[stage].rate * points(row, column)) : 0;
}

Frame::Image Frame::image_of(const Matrix& points) const {
  const Place count = std::ssize(split_.rest);
  Image image{mode_.replicate(points.rows(), 1), std::vector<Eigen::ArrayXXd>(stages_.size())};
  Matrix now = points.leftCols(count);
  for (std::size_t k = stages_.size(); k-- > 0;) {
    const Stage& stage = stages_[k];
    image.inputs[k] = now;
    for (Place row = 0; row < points.rows(); ++row) {
      const double rise = rise_of(k, points, row);
      for (Place j = 0; j < count; ++j) {
        const double precision = 1 + rise * stage.shares[j];
        now(row, j) = (now(row, j) * std::sqrt(precision) + rise * stage.pulls[j]) / precision;
      }
    }
    now = product_of(now, stage.turn);
  }
  image.places(everything, split_.rest) += now;
  for (Place k = 0; k < spread_widths_.size(); ++k) {
    image.places.col(split_.spreads[static_cast<std::size_t>(k)]) +=
        spread_widths_[k] * points.col(count + k);
  }
  return image;
}

Vector Frame::log_volumes(const Matrix& points) const {
  Vector logarithms = Vector::Constant(points.rows(), log_volume_);
  for (Place row = 0; row < points.rows(); ++row) {
    for (std::size_t k = 0; k < stages_.size(); ++k) {
      logarithms[row] -= (1 + rise_of(k, points, row) * stages_[k].shares).log().sum() / 2;
    }
  }
  return logarithms;
}

Matrix Frame::slopes_at(const Matrix& points, const Image& image, const Matrix& slopes) const {
  const Place count = std::ssize(split_.rest);
  Matrix found(points.rows(), points.cols());
  Matrix now = slopes(everything, split_.rest);
  for (std::size_t k = 0; k < stages_.size(); ++k) {
    const Stage& stage = stages_[k];
    now = product_of(now, stage.back);
    for (Place row = 0; row < points.rows(); ++row) {
      const double rise = rise_of(k, points, row);
      double by_rise = 0;
      for (Place j = 0; j < count; ++j) {
        const double variance = 1 / (1 + rise * stage.shares[j]);
        const double sd = std::sqrt(variance);
        const double move =
            variance * stage.pulls[j] - sd * stage.shares[j] * image.inputs[k](row, j) / 2;
        by_rise += variance * (now(row, j) * move - stage.shares[j] / 2);
        now(row, j) *= sd;
      }
      if (const auto spread = static_cast<Place>(k); spread < spread_widths_.size()) {
        found(row, count + spread) = by_rise * stage.rate * (1 + rise) +
                                     spread_widths_[spread] * slopes(row, split_.spreads[k]);
      }
    }
  }
  found.leftCols(count) = now;
  return found;
}

}  // namespace episweep
