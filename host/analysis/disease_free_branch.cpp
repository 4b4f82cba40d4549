#include "host/analysis/disease_free_branch.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "host/analysis/golden_section.hpp"

namespace episweep {

DiseaseFreeBranch::DiseaseFreeBranch(Binding& binding, const SteadyStates& system,
                                     ParameterRange range, const Span& use, const Context& context)
    : model_(binding.model()),
      system_(system),
      range_(std::move(range)),
      finder_(binding, use),
      infections_(binding, stated_infections(binding), system.inputs()),
      rates_(binding, binding.rates(), system.inputs()) {
  constexpr int steps = 200;
  for (int step = 0; step <= steps; ++step) {
    context.throw_if_stopped();
    add_knot(static_cast<double>(step) / steps);
  }
  if (knots_.empty()) {
    disease_free_equilibrium(binding, finder_, system_, use);
    use.fail("the equations are undefined without disease", "look for a division by zero");
  }
  has_gaps_ = knots_.size() + 1 < steps;
  // A range that takes in zero does not say on what scale the parameter acts.
  const double zero = range_.low / (range_.low - range_.high);
  for (int step = 0; step < 28 && zero >= 0 && zero <= 1; ++step) {
    for (const double side : {-1, 1}) {
      if (const double share = zero + side * 0.0123 * std::pow(10, -step / 5.0);
          share > 0 && share < 1) {
        add_knot(share);
      }
    }
  }
  close_in_on_humps(context);
  for (const auto& [share, knot] : knots_) {
    if (!points_.empty()) {
      add_crossings(points_.back(), knot.point);
    }
    points_.push_back(knot.point);
  }
}

std::vector<double> DiseaseFreeBranch::knots() const {
  std::vector<double> shares;
  shares.reserve(knots_.size());
  for (const auto& [share, knot] : knots_) {
    shares.push_back(share);
  }
  return shares;
}

SteadyStates DiseaseFreeBranch::system_at(double share) const {
  return system_.at({range_.at(share)});
}

const Vector* DiseaseFreeBranch::state_near(double share) const {
  auto knot = knots_.upper_bound(share);
  return knots_.empty() ? nullptr : &(knot == knots_.begin() ? knot : --knot)->second.point.x;
}

/// Newton's method from a neighbour is far sooner than the flow, but may stay on a state that has
/// become unstable even without disease.
std::optional<BranchPoint> DiseaseFreeBranch::point_at(double share) const {
  const SteadyStates system = system_at(share);
  const Vector* near = state_near(share);
  const bool is_large = model_.states().size() > 20;
  auto root = finder_.of(system, is_large ? near : nullptr);
  root = root || near == nullptr ? root : finder_.of(system, is_large ? nullptr : near);
  if (!root || root->loose || !system.slopes(root->states.array() + 1e-100).allFinite()) {
    return std::nullopt;
  }
  return BranchPoint{share, root->states, classified(model_, system, root->states, false)};
}

double DiseaseFreeBranch::add_knot(double share) {
  const auto point = point_at(share);
  if (!point) {
    return std::nan("");
  }
  const Places infected = infected_states(model_);
  const Matrix slopes = system_at(share).slopes(point->x.array() + 1e-100)(infected, infected);
  const double growth = eigenvalues_of(slopes).real().maxCoeff();
  knots_[share] = {*point, growth};
  return growth;
}

/// Where the growth comes nearer to zero and then recedes, it may cross twice between two knots.
void DiseaseFreeBranch::close_in_on_humps(const Context& context) {
  constexpr std::size_t most_humps = 40;
  struct Growth {
    double value;  // the share
    double growth = 0;
  };
  std::vector<Bracket<Growth>> humps;
  for (auto knot = std::next(knots_.begin());
       knot != knots_.end() && std::next(knot) != knots_.end() && humps.size() < most_humps;
       ++knot) {
    const double growth = knot->second.growth;
    const double before = std::prev(knot)->second.growth / growth;
    const double after = std::next(knot)->second.growth / growth;
    if (std::min(before, after) >= 1 && std::max(before, after) > 1 + 1e-12) {
      humps.push_back({{std::prev(knot)->first}, {knot->first, growth}, {std::next(knot)->first}});
    }
  }
  for (Bracket<Growth>& hump : humps) {
    context.throw_if_stopped();
    const double first = hump.top.growth;
    for (int round = 0; round < 14 && !(hump.top.growth / first <= 0); ++round) {
      hump.narrow([&](double share) { return Growth{share, add_knot(share)}; },
                  [](const Growth& a, const Growth& b) { return a.growth / b.growth < 1; });
    }
  }
}

void DiseaseFreeBranch::add_crossings(BranchPoint from, const BranchPoint& to) {
  const auto sides_at = [&](const BranchPoint& point) {
    return system_at(point.share).sides_at(point.x.array() + 1e-100);
  };
  for (int found = 0; found < 4 && from.equilibrium.unstable != to.equilibrium.unstable; ++found) {
    BranchPoint past = to;
    for (int round = 0; round < 45; ++round) {
      if (const auto middle = point_at(std::midpoint(from.share, past.share))) {
        (middle->equilibrium.unstable != from.equilibrium.unstable ? past : from) = *middle;
      }
    }
    // What happens just at an end of the range is no bifurcation within it.
    if (past.share > 1e-9 && from.share < 1 - 1e-9) {
      const bool is_switch = sides_at(from) != sides_at(past);
      const bool jumps =
          !is_switch && (past.x - from.x).norm() > 1e-3 * std::max(from.x.norm(), system_.scale());
      points_.push_back(jumps && from.x.norm() > past.x.norm() ? from : past);
      points_.back().mark_crossing((points_.back().share == past.share ? from : past).equilibrium,
                                   jumps);
      points_.back().kind = is_switch ? BranchPoint::Kind::edge : points_.back().kind;
    }
    from = past;
  }
}

bool DiseaseFreeBranch::is_stable_at(double share) const {
  const auto point = point_at(std::clamp(share, 0.0, 1.0));
  return point && point->equilibrium.max_real_eigenvalue < 0;
}

double DiseaseFreeBranch::r0_at(double share) const {
  const SteadyStates system = system_at(share);
  const auto root = finder_.of(system, state_near(share));
  if (!root) {
    return std::nan("");
  }
  const Matrix arrivals = infections_.at(root->states, system.inputs());
  const Matrix rates =
      rates_.at(root->states, system.inputs())(infected_states(model_), everything);
  // Incidence that is not linear in the infected leaves a trace of the few that slopes are taken
  // with.
  return arrivals.norm() <= 1e-20 * rates.norm()
             ? 0
             : reproduction_number(arrivals, rates).value_or(std::nan(""));
}

}  // namespace episweep
