// A fit's prior and likelihood, in coordinates that have no bounds.
//
// An unknown with one bound is the exponential of its coordinate from there, and one with two is
// the logistic function of it. Posteriors are nearer to normal in these, and no move can leave the
// prior.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "host/fitting/targets.hpp"
#include "host/model/r0/steady_states.hpp"
#include "host/run/audited_problem.hpp"
#include "host/support/random.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// Points, a row for each, with their log densities.
struct Particles {
  Matrix places;
  Vector log_prior;
  Vector log_likelihood;               // minus infinity where the row failed
  std::vector<kernel::Status> status;  // `not_finite` also where the likelihood is undefined

  [[nodiscard]] Place size() const { return places.rows(); }
  [[nodiscard]] Particles chosen(const Places& rows) const;
  void take(Place row, const Particles& others);
  void append(const Particles& others);
};

/// The sweep must outlive it. Several threads may use it at once.
class Posterior {
 public:
  Posterior(const Sweep& fit, const Context& context);

  [[nodiscard]] const std::vector<Varied>& priors() const { return priors_; }
  [[nodiscard]] Place unknowns() const { return std::ssize(priors()); }
  [[nodiscard]] const Varied& prior(Place unknown) const {
    return priors()[static_cast<std::size_t>(unknown)];
  }

  [[nodiscard]] double value_of(Place unknown, double coordinate) const;
  [[nodiscard]] double coordinate_of(Place unknown, double value) const;

  /// As [unknown][row], which is how the engine takes them.
  [[nodiscard]] std::vector<double> values_of(const Matrix& places) const;

  [[nodiscard]] Matrix draw_from_prior(Place count, Random& random) const;

  enum class Care : std::uint8_t {
    full,
    rough,  // a loose tolerance and ranges that guide: to find the posterior, and not to weigh it
    brief   // a row that takes very many steps fails, as one far out in a prior may
  };

  [[nodiscard]] Particles at(Matrix places, const Context& context, Care care = Care::full) const;

  /// Null if the fit has none.
  [[nodiscard]] const Targets* targets() const { return targets_.get(); }

  /// Fails if the fit has targets, and none of these points meets them.
  void check_reached(const Matrix& places, const Context& context) const;

  /// With the pointwise terms of their data.
  [[nodiscard]] Solutions in_detail(const Matrix& places, const Context& context) const;

  /// A warning, if a far more accurate solver gives some of these points' data another likelihood.
  [[nodiscard]] std::string audit(const Matrix& places, const Context& context) const;

 private:
  std::unique_ptr<AuditedProblem> engine_;  // of the data, if there are any
  std::unique_ptr<Targets> targets_;
  std::vector<Varied> priors_;
  Solver rough_;
  Solver brief_;
};

}  // namespace episweep
