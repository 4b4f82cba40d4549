// Climbs a fit's likelihood, and walks down its profiles to the ends of their 95% intervals.
#pragma once

#include <optional>
#include <vector>

#include "host/fitting/newton.hpp"

namespace episweep {

/// The root of twice the fall in the log likelihood at the end of a 95% interval.
constexpr double edge_of_interval = 1.959963984540054;

struct ProfileEnd {
  double value = 0;
  bool closes = false;
  Maximum highest;  // that was met on the way
};

/// Several threads may use it at once.
class Profiler {
 public:
  /// The draws are the posterior's. They give the scales, and places to look from.
  Profiler(const Posterior& posterior, Matrix draws, const Context& context);

  [[nodiscard]] const Matrix& draws() const { return draws_; }

  /// A vague prior's draws lie hundreds of decades out, where the likelihood is flat. This brings
  /// one back to where it is only just so.
  [[nodiscard]] Vector within_reach(const Vector& place) const {
    return place.cwiseMax(least_).cwiseMin(most_);
  }

  [[nodiscard]] Maximum maximize_from(const Vector& place, std::optional<Place> held = {}) const;

  /// The tops of the humps along each coordinate through a place, over all of its range, the
  /// highest first. The posterior need not come near them, since a peak may be high and yet very
  /// narrow.
  [[nodiscard]] std::vector<Maximum> humps_about(const Vector& place, std::optional<Place> held,
                                                 std::size_t most) const;

  [[nodiscard]] bool is_flat(const Maximum& maximum, Place i) const;

  /// The bound itself, if Newton's method has come as near to it as matters.
  [[nodiscard]] double value_at(const Maximum& maximum, Place unknown) const;

  /// Walks from a maximum in one direction, to where the profile is 1.92 below `height`.
  [[nodiscard]] ProfileEnd profile(const Maximum& top, double height, Place unknown,
                                   double direction) const;

 private:
  struct Stage {
    double distance;
    double depth;
    Maximum maximum;
  };

  [[nodiscard]] bool is_bounded(Place i) const;
  [[nodiscard]] std::vector<double> scan_of(Place i) const;
  [[nodiscard]] bool has_run_out(Place i, double direction, double coordinate) const;
  [[nodiscard]] Maximum held_at(double coordinate, Place unknown, const Stage& inside,
                                const Stage& before, double distance) const;
  [[nodiscard]] Maximum best_anywhere(Maximum found, Place held) const;

  const Posterior& posterior_;
  const Context& context_;
  Matrix draws_;
  Vector centre_;   // of the posterior
  Vector spreads_;  // of the posterior
  Vector scales_;
  Vector least_;
  Vector most_;
};

}  // namespace episweep
