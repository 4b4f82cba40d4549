// Follows a curve of equilibria as a parameter changes, by pseudo-arclength continuation.
//
// It works in the logarithms of the states that are above zero. Their sizes then do not matter, and
// a curve cannot slip onto the disease-free one where the two meet.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "host/analysis/equilibria.hpp"

namespace episweep {

/// A parameter's range, whose `share` runs from 0 to 1.
struct ParameterRange {
  std::string name;
  double low = 0;
  double high = 1;

  [[nodiscard]] bool is_geometric() const { return low > 0 && high >= 100 * low; }
  [[nodiscard]] double at(double share) const;
};

struct BranchPoint {
  /// A junction is where a branch ends on another, which has that point as a transcritical one.
  enum class Kind : std::uint8_t { regular, fold, transcritical, hopf, junction };

  double share = 0;  // of the range
  Vector x;
  Equilibrium equilibrium;
  Kind kind = Kind::regular;
  double r0 = 0;

  /// An eigenvalue has just crossed since `before`. The branch `turns` if it goes back in the
  /// parameter.
  void mark_crossing(const Equilibrium& before, bool turns);
};

/// Empty for a point that is no bifurcation.
std::string_view name_of(BranchPoint::Kind kind);

using Branch = std::vector<BranchPoint>;

/// The system's one input is the parameter. It and the model must outlive this.
class Continuation {
 public:
  Continuation(const Model& model, const SteadyStates& system, ParameterRange range)
      : model_(model), system_(system), range_(std::move(range)) {}

  /// The whole branch through an endemic state, as far as it stays within the range.
  [[nodiscard]] Branch through(const Vector& x, double share, const Context& context) const;

  [[nodiscard]] bool passes(const Branch& branch, const Vector& x, double share) const;

 private:
  class Tracer;

  const Model& model_;
  const SteadyStates& system_;
  ParameterRange range_;
};

}  // namespace episweep
