// Coordinates in which a posterior is about a standard normal distribution.
//
// Laplace's approximation gives them, but for the *spreads*: the unknowns that are the sd of a
// walk, of another prior or of the noise. A spread widens and narrows the rest, which makes a
// funnel. So each one's effect on the curvature is measured, direction by direction, and the
// coordinates widen with it. That is the non-centred form where the data say little, and the
// centred where they say much. It is exact for a linear model with one spread.
#pragma once

#include <vector>

#include "host/fitting/slopes.hpp"

namespace episweep {

/// The unknowns in two parts.
struct Split {
  explicit Split(const Posterior& posterior);

  Places spreads;
  Places rest;
};

/// The lower triangular L of a curvature, which is L times its transpose.
Matrix root_of(Matrix curvature);

/// The x for which the curvature of that root, times x, is `right`.
Vector solved_with_root(const Matrix& root, Vector right);

/// A point is a row, with the rest first and the spreads last.
class Frame {
 public:
  /// Around a point that is the mode, given its spreads. Those have these sds.
  Frame(Slopes& slopes, Split split, Eigen::RowVectorXd mode, Vector spread_widths);

  [[nodiscard]] const Eigen::RowVectorXd& mode() const { return mode_; }

  /// Some points in the prior's coordinates, with what it takes to come back.
  struct Image {
    Matrix places;
    std::vector<Eigen::ArrayXXd> inputs;  // of each stage
  };
  [[nodiscard]] Image image_of(const Matrix& points) const;

  /// Of the Jacobian's determinant at each point.
  [[nodiscard]] Vector log_volumes(const Matrix& points) const;

  /// Of the log density in these coordinates, from those in the prior's.
  [[nodiscard]] Matrix slopes_at(const Matrix& points, const Image& image,
                                 const Matrix& slopes) const;

 private:
  /// A spread's factor on the precision is exp(rate*its point). Each direction has a share in that.
  struct Stage {
    double rate = 0;
    Eigen::ArrayXd shares;
    Eigen::ArrayXd pulls;  // on the mean
    Matrix turn;           // into the directions of the stage before, or the prior's coordinates
    Matrix back;           // its transpose
  };

  /// That factor less 1.
  [[nodiscard]] double rise_of(std::size_t stage, const Matrix& points, Place row) const;

  Split split_;
  Eigen::RowVectorXd mode_;
  Vector spread_widths_;
  std::vector<Stage> stages_;  // one for each spread, or an idle one if there is none
  double log_volume_ = 0;
};

}  // namespace episweep
