// A mixture of Student's t distributions that is fitted to particles, to propose others like them.
#pragma once

#include <vector>

#include "host/model/r0/steady_states.hpp"
#include "host/support/random.hpp"

namespace episweep {

/// Kish's count of equal weights that these are worth.
inline double effective_size(const Vector& weights) {
  return weights.sum() * weights.sum() / weights.squaredNorm();
}

class Mixture {
 public:
  /// To points in rows, by expectation-maximisation of normal components. They then get heavy
  /// tails.
  Mixture(const Matrix& points, const Vector& weights, Random& random);

  /// Gives a tenth of the draws to a component that is twice as wide as all the points together. It
  /// bounds the weights in a tail that the others have missed.
  void add_safety_net();

  [[nodiscard]] Matrix draw(Place count, Random& random) const;
  [[nodiscard]] Vector log_density(const Matrix& points) const;

 private:
  struct Component {
    double share = 0;
    Eigen::RowVectorXd mean;
    Matrix root;     // upper triangular: the covariance is its transpose times itself
    Matrix inverse;  // of the root
    double log_volume = 0;

    /// Squared, in standard deviations.
    [[nodiscard]] Eigen::ArrayXd distances(const Matrix& points) const;
  };

  /// From each point's weight in each component. Those with too few points are dropped.
  void refit(const Matrix& points, const Matrix& weights);
  [[nodiscard]] Matrix first_memberships(const Matrix& points, const Vector& weights,
                                         Random& random) const;

  std::vector<Component> components_;
  Component whole_;
};

}  // namespace episweep
