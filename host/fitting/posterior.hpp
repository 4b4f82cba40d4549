// A fit's prior and likelihood, in the prior's coordinates.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "host/fitting/prior.hpp"
#include "host/fitting/targets.hpp"
#include "host/run/audited_problem.hpp"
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
class Posterior : public Prior {
 public:
  Posterior(const Sweep& fit, const Context& context);

  [[nodiscard]] const Sweep& sweep() const { return fit_; }

  enum class Care : std::uint8_t {
    full,
    rough,  // a loose tolerance and ranges that guide: to find the posterior, and not to weigh it
    brief   // a row that takes very many steps fails, as one far out in a prior may
  };

  [[nodiscard]] Particles at(Matrix places, const Context& context, Care care = Care::full) const;

  /// The same without the prior's densities.
  [[nodiscard]] Particles likelihood_at(Matrix places, const Context& context,
                                        Care care = Care::full) const;

  /// Null if the fit has none.
  [[nodiscard]] const Targets* targets() const { return targets_.get(); }

  /// Fails if the fit has targets, and none of these points meets them.
  void check_reached(const Matrix& places, const Context& context) const;

  /// With the pointwise terms of their data.
  [[nodiscard]] Solutions in_detail(const Matrix& places, const Context& context) const;

  /// A warning, if a far more accurate solver gives some of these points' data another likelihood.
  [[nodiscard]] std::string audit(const Matrix& places, const Context& context) const;

 private:
  const Sweep& fit_;
  std::unique_ptr<AuditedProblem> engine_;  // of the data, if there are any
  std::unique_ptr<Targets> targets_;
  Solver rough_;
  Solver brief_;
};

}  // namespace episweep
