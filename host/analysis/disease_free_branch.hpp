// The disease-free state along a parameter: where it changes its stability, and its R0.
#pragma once

#include <map>
#include <optional>

#include "host/analysis/continuation.hpp"
#include "host/model/r0/invasion.hpp"

namespace episweep {

/// The system's one input is the parameter. It and the model must outlive this.
class DiseaseFreeBranch {
 public:
  /// Fails, pointing at `use`, if there is no such state anywhere in the range.
  DiseaseFreeBranch(Binding& binding, const SteadyStates& system, ParameterRange range,
                    const Span& use, const Context& context);

  [[nodiscard]] const Branch& points() const { return points_; }
  /// Whether there are values at which no single state was found.
  [[nodiscard]] bool has_gaps() const { return has_gaps_; }
  /// The shares that were tried. They lie closer where something may happen within little room.
  [[nodiscard]] std::vector<double> knots() const;

  [[nodiscard]] bool is_stable_at(double share) const;
  /// NaN if there is none.
  [[nodiscard]] double r0_at(double share) const;

 private:
  struct Knot {
    BranchPoint point;
    double growth;  // of the first few cases
  };

  [[nodiscard]] SteadyStates system_at(double share) const;
  [[nodiscard]] const Vector* state_near(double share) const;
  [[nodiscard]] std::optional<BranchPoint> point_at(double share) const;
  double add_knot(double share);
  void close_in_on_humps(const Context& context);
  void add_crossings(BranchPoint from, const BranchPoint& to);

  const Model& model_;
  const SteadyStates& system_;
  ParameterRange range_;
  DiseaseFreeState finder_;
  InfectionSlopes infections_;
  InfectionSlopes rates_;
  std::map<double, Knot> knots_;
  Branch points_;
  bool has_gaps_ = false;
};

}  // namespace episweep
