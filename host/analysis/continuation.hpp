// Follows a curve of equilibria as a parameter changes, by pseudo-arclength continuation.
//
// It works in the logarithms of the states that are above zero. Their sizes then do not matter, and
// a curve cannot slip onto the disease-free one where the two meet. Switches are held, so that each
// piece of a curve is smooth, and are let go at the point where one would change its side.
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
  enum class Kind : std::uint8_t {
    regular,
    fold,
    transcritical,  // an infection that is absent can invade on one side
    crossing,       // the same kind of point, where both branches have the same infections
    pitchfork,
    hopf,
    edge,      // at a switch, where the branch ends or its stability jumps
    junction,  // the branch ends on another, which has that point as a transcritical one
    stalled    // it could be followed no further
  };

  double share = 0;  // of the range
  Vector x;
  Equilibrium equilibrium;
  Kind kind = Kind::regular;
  double r0 = 0;
  bool may_hover = false;  // past an edge, as the flow on its other side leads back to it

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
  /// `knots` are shares, in order. No step is longer than the gaps between those that are near.
  Continuation(const Model& model, const SteadyStates& system, ParameterRange range,
               std::vector<double> knots)
      : model_(model), system_(system), range_(std::move(range)), knots_(std::move(knots)) {}

  /// The whole branch through an endemic state, as far as it stays within the range.
  [[nodiscard]] Branch through(const Vector& x, double share, const Context& context) const;

  [[nodiscard]] bool passes(const Branch& branch, const Vector& x, double share) const;

 private:
  class Tracer;

  const Model& model_;
  const SteadyStates& system_;
  ParameterRange range_;
  std::vector<double> knots_;
};

}  // namespace episweep
