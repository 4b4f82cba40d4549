// The first and second derivatives of a log posterior. They only steer the searches that use them,
// so an error in them costs time and biases nothing.
#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "host/engine/gradients.hpp"
#include "host/fitting/posterior.hpp"

namespace episweep {

/// A fit's likelihood with its walks as paths, and its other unknowns as its only inputs. Nothing
/// where tangents cannot serve it, or would cost more than differences.
std::optional<Problem> problem_along_paths(const Sweep& fit);

/// For one thread. The posterior and the count must outlive it.
class Slopes {
 public:
  /// `rows` counts those that it solves.
  Slopes(const Posterior& posterior, std::atomic<std::uint64_t>& rows, Context context);

  [[nodiscard]] const Posterior& posterior() const { return posterior_; }
  Particles evaluated(Matrix places, Posterior::Care care = Posterior::Care::full);

  /// A row for each point, with NaN where it cannot be solved.
  Matrix at(const Matrix& places);

  /// Fisher's information and the prior's curvature together, which is positive definite.
  Matrix curvature_at(const Eigen::RowVectorXd& point);

  /// Sizes the steps of later differences for the posterior near this point.
  void adapt_to(const Eigen::RowVectorXd& point, const Matrix& curvature);

 private:
  Matrix by_differences(const Matrix& places);
  Matrix by_tangents(const Matrix& places);

  const Posterior& posterior_;
  std::atomic<std::uint64_t>& rows_;
  Context context_;
  Vector steps_;

  std::unique_ptr<Gradients> gradients_;
  Gradients::Call call_;
  Places plain_;   // the unknowns that are no pieces
  Places firsts_;  // of each walk's pieces
};

}  // namespace episweep
