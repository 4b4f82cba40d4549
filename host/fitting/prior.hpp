// A fit's priors together, in coordinates that have no bounds.
//
// An unknown with one bound is the exponential of its coordinate from there, and one with two is
// the logistic function of it. Posteriors are nearer to normal in these, and no move can leave the
// prior.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "host/design/design.hpp"
#include "host/model/r0/steady_states.hpp"
#include "host/support/random.hpp"

namespace episweep {

/// Matrices have a row for each point.
class Prior {
 public:
  explicit Prior(std::vector<Varied> priors);

  [[nodiscard]] const std::vector<Varied>& priors() const { return priors_; }
  [[nodiscard]] Place unknowns() const { return std::ssize(priors()); }
  [[nodiscard]] const Varied& prior(Place unknown) const {
    return priors()[static_cast<std::size_t>(unknown)];
  }

  /// About the sd of each coordinate, and 2 at most where that is a logarithm.
  [[nodiscard]] const Vector& widths() const { return widths_; }

  [[nodiscard]] double value_of(Place unknown, double coordinate) const;
  [[nodiscard]] double coordinate_of(Place unknown, double value) const;
  [[nodiscard]] double slope_of_value(Place unknown, double coordinate) const;

  /// As [unknown][row], which is how the engine takes them.
  [[nodiscard]] std::vector<double> values_of(const Matrix& places) const;

  /// If they are flat, each linked unknown is at its median given the others, so a walk is level.
  [[nodiscard]] Matrix draw_from_prior(Place count, Random& random, bool is_flat = false) const;

  [[nodiscard]] Vector log_prior_at(const Matrix& places) const;
  [[nodiscard]] Eigen::RowVectorXd slopes_of_prior(Eigen::RowVectorXd point) const;

  /// About minus the second derivatives, and positive definite. It leaves out how an sd that is
  /// unknown acts on the rest.
  [[nodiscard]] Matrix curvature_of_prior(Eigen::RowVectorXd point) const;

 private:
  using Point = Eigen::Ref<const Eigen::RowVectorXd, 0, Eigen::InnerStride<>>;
  using Parents = std::array<std::optional<Place>, 4>;  // that stand for a link's numbers

  struct Bell {
    double score;
    double sd;
    double drift;  // of its centre, with the coordinate of the unknown that gives that
  };

  [[nodiscard]] const Parents& parents_of(Place unknown) const {
    return parents_[static_cast<std::size_t>(unknown)];
  }
  [[nodiscard]] Link::Numbers numbers_of(Place unknown, const Point& point) const;
  [[nodiscard]] Bell bell_of(Place unknown, const Point& point) const;
  /// The log density of one coordinate, given the others.
  [[nodiscard]] double term(Place unknown, const Point& point) const;

  std::vector<Varied> priors_;
  Vector widths_;
  std::vector<Parents> parents_;
  Places order_;  // in which each comes after those that it names
};

}  // namespace episweep
