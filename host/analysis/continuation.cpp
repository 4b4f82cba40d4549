#include "host/analysis/continuation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace episweep {
namespace {

/// Along a curve, a factor of e in a state counts as far as this share of the range.
constexpr double length_of_a_factor = 0.1;

constexpr double longest_step_in_range = 0.005;
constexpr double longest_step_in_state = 0.02;  // as a share of its largest value
constexpr int most_steps_of_a_branch = 20'000;

Places states_above_zero(const SteadyStates& system, const Vector& x) {
  Places live = system.resting();
  std::erase_if(live, [&](Place i) { return !(x[i] > 0); });
  return live;
}

}  // namespace

double ParameterRange::at(double share) const {
  return is_geometric() && share != 1 ? low * std::pow(high / low, share)
                                      : std::lerp(low, high, share);
}

void BranchPoint::mark_crossing(const Equilibrium& before, bool turns) {
  const bool is_pair = equilibrium.spirals && (equilibrium.unstable - before.unstable) % 2 == 0;
  kind = is_pair ? Kind::hopf : (turns ? Kind::fold : Kind::transcritical);
  if (std::min(before.unstable, equilibrium.unstable) == 0) {
    equilibrium.max_real_eigenvalue = 0;
  }
}

std::string_view name_of(BranchPoint::Kind kind) {
  switch (kind) {
    case BranchPoint::Kind::fold:
      return "fold";
    case BranchPoint::Kind::transcritical:
      return "transcritical";
    case BranchPoint::Kind::hopf:
      return "hopf";
    case BranchPoint::Kind::regular:
    case BranchPoint::Kind::junction:
      break;
  }
  return "";
}

/// A place y on the curve holds the scaled logarithms of the live states, and then the share.
class Continuation::Tracer {
 public:
  Tracer(const Continuation& owner, const Vector& x)
      : owner_(owner),
        seed_(x),
        live_(states_above_zero(owner.system_, x)),
        count_(std::ssize(live_)),
        largest_(x) {}

  [[nodiscard]] Vector place_of(const Vector& x, double share) const {
    Vector y(count_ + 1);
    y << length_of_a_factor * x(live_).array().log(), share;
    return y;
  }

  /// Whether the curve between two places goes through a third.
  [[nodiscard]] bool passes(const Vector& a, const Vector& b, const Vector& y) const {
    const auto there = (a[count_] - y[count_]) * (b[count_] - y[count_]) <= 0
                           ? at_share(a, b, y[count_])
                           : std::nullopt;
    return there && (*there - y).cwiseAbs().maxCoeff() < 1e-6;
  }

  /// From the seed in one direction. Returns whether the curve has closed on itself.
  bool trace(double share, double direction, Branch& branch, const Context& context) {
    const Vector start = place_of(seed_, share);
    Vector y = start;
    auto tangent = tangent_at(y, direction * Vector::Unit(count_ + 1, count_));
    branch.push_back(point_at(y));
    double length = longest_step_in_range / 4;
    for (int steps = 0; tangent && length > 1e-13 && steps < most_steps_of_a_branch; ++steps) {
      context.throw_if_stopped();
      length = std::min(length, longest_step(y, *tangent));
      auto next = corrected(y + length * *tangent, *tangent);
      const auto turned = next ? tangent_at(*next, *tangent) : std::nullopt;
      if (!turned || turned->dot(*tangent) < 0.99 || (*next - y).norm() > 1.2 * length) {
        length /= 2;
        continue;
      }
      const bool leaves = (*next)[count_] < 0 || (*next)[count_] > 1;
      const bool closes = branch.size() > 3 && passes(y, *next, start);
      next = leaves ? at_share(y, *next, std::clamp((*next)[count_], 0.0, 1.0))
                    : (closes ? start : next);
      if (!next) {
        length /= 2;
        continue;
      }
      add_up_to(y, *next, *tangent, (*tangent)[count_] * (*turned)[count_] < 0, branch);
      if (leaves || closes || add_any_end(*next, *turned, branch)) {
        return closes;
      }
      y = *next;
      tangent = turned;
      length *= 1.5;
    }
    return false;
  }

 private:
  [[nodiscard]] Vector states_at(const Vector& y) const {
    Vector x = seed_;
    x(live_) = (y.head(count_) / length_of_a_factor).array().exp();
    return x;
  }

  [[nodiscard]] SteadyStates system_at(double share) const {
    return owner_.system_.at({owner_.range_.at(share)});
  }

  [[nodiscard]] BranchPoint point_at(const Vector& y) const {
    return {y[count_], states_at(y),
            classified(owner_.model_, system_at(y[count_]), states_at(y), true)};
  }

  /// Each conserved total takes the place of the equation of its largest state, which follows from
  /// the rest.
  [[nodiscard]] std::vector<std::pair<Place, Place>> replaced_equations(const Vector& x) const {
    Matrix weights = owner_.system_.weights_of_totals()(everything, live_) * x(live_).asDiagonal();
    std::vector<std::pair<Place, Place>> pairs;
    for (Place total = 0; total < weights.rows(); ++total) {
      Place state = 0;
      if (weights.row(total).cwiseAbs().maxCoeff(&state) > 0) {
        pairs.emplace_back(state, total);
        for (Place later = total + 1; later < weights.rows(); ++later) {
          weights.row(later) -= weights(later, state) / weights(total, state) * weights.row(total);
        }
      }
    }
    return pairs;
  }

  /// The equations' slopes by y, with `last` as one more row. It also gives their values.
  [[nodiscard]] Matrix slopes_at(const Vector& y, const Vector& last, Vector& values) const {
    const Vector x = states_at(y);
    const auto pairs = replaced_equations(x);
    const Matrix& totals = owner_.system_.weights_of_totals();
    const auto equations = [&](double share) {
      const SteadyStates system = system_at(share);
      Vector all = system.rates(x)(live_);
      for (const auto& [state, total] : pairs) {
        all[state] = totals.row(total).dot(x - system.initial());
      }
      return all;
    };
    Matrix by_state = system_at(y[count_]).slopes(x)(live_, live_);
    for (const auto& [state, total] : pairs) {
      by_state.row(state) = totals(total, live_);
    }
    // The difference stays within the range, past which the model may be undefined.
    const double share = y[count_];
    const double nudge = 1e-6 * std::clamp(std::min(share, 1 - share), 1e-3, 1.0);
    const double below = share < nudge ? share : share - nudge;
    const double above = share > 1 - nudge ? share : share + nudge;
    values = equations(share);
    Matrix slopes(count_ + 1, count_ + 1);
    slopes << by_state * (x(live_) / length_of_a_factor).asDiagonal(),
        (equations(above) - equations(below)) / (above - below), last.transpose();
    return slopes;
  }

  /// By Newton's method, at right angles to `normal`.
  [[nodiscard]] std::optional<Vector> corrected(Vector y, const Vector& normal) const {
    for (int round = 0; round < 12; ++round) {
      Vector values;
      const Matrix slopes = slopes_at(y, normal, values);
      Vector right(count_ + 1);
      right << -values, 0;
      const auto step = solution_of(slopes, right);
      if (!step || step->norm() > 0.5) {
        break;
      }
      y += *step;
      if (step->norm() < 1e-10) {
        return y;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Vector> tangent_at(const Vector& y, const Vector& before) const {
    Vector unused;
    const auto along = solution_of(slopes_at(y, before, unused), Vector::Unit(count_ + 1, count_));
    return along ? std::optional(Vector(along->normalized())) : std::nullopt;
  }

  [[nodiscard]] std::optional<Vector> at_share(const Vector& a, const Vector& b,
                                               double share) const {
    Vector y =
        a + (b - a) * (a[count_] == b[count_] ? 0 : (share - a[count_]) / (b[count_] - a[count_]));
    y[count_] = share;
    auto found = corrected(y, Vector::Unit(count_ + 1, count_));
    if (found) {
      (*found)[count_] = share;
    }
    return found;
  }

  [[nodiscard]] double longest_step(const Vector& y, const Vector& tangent) {
    const Vector x = states_at(y);
    largest_ = largest_.cwiseMax(x);
    const Eigen::ArrayXd growth = tangent.head(count_).array().abs() / length_of_a_factor;
    const double in_state = (growth * x(live_).array() / largest_(live_).array()).maxCoeff();
    return 1 / std::max({std::abs(tangent[count_]) / longest_step_in_range,
                         in_state / longest_step_in_state, growth.maxCoeff() / 0.7});
  }

  /// Adds the end of a step, and before it each place at which an eigenvalue crosses.
  void add_up_to(Vector from, const Vector& to, const Vector& tangent, bool turns,
                 Branch& branch) const {
    const BranchPoint end = point_at(to);
    Equilibrium before = branch.back().equilibrium;
    for (int found = 0;
         found < 4 && before.unstable != end.equilibrium.unstable && !is_fading(end.x); ++found) {
      Vector past = to;
      BranchPoint point = end;
      for (int round = 0; round < 45; ++round) {
        const auto middle = corrected((from + past) / 2, tangent);
        if (!middle) {
          break;
        }
        BranchPoint there = point_at(*middle);
        const bool has_crossed = there.equilibrium.unstable != before.unstable;
        (has_crossed ? past : from) = *middle;
        point = has_crossed ? std::move(there) : point;
      }
      point.mark_crossing(std::exchange(before, point.equilibrium), turns);
      branch.push_back(point);
      from = past;
    }
    branch.push_back(end);
  }

  /// So near to another branch, an eigenvalue is lost in rounding.
  [[nodiscard]] bool is_fading(const Vector& x) const {
    return (x(live_).array() < 1e-6 * largest_(live_).array()).any();
  }

  /// A branch ends where the parameter has stopped, and a state goes on to zero or without bound.
  bool add_any_end(const Vector& y, const Vector& tangent, Branch& branch) const {
    const Vector x = states_at(y);
    if (std::abs(tangent[count_]) > 1e-8 ||
        !(is_fading(x) || (x(live_).array() > 1e6 * seed_(live_).array()).any())) {
      return false;
    }
    if (tangent.head(count_).maxCoeff() < 1e-3) {
      BranchPoint end = branch.back();
      for (Place i = 0; i < count_; ++i) {
        const Place state = live_[static_cast<std::size_t>(i)];
        end.x[state] = end.equilibrium.states[static_cast<std::size_t>(state)] =
            tangent[i] < -1e-3 ? 0 : x[state];
      }
      // At the end of the range that is an ordinary state, as when no one is treated.
      const bool at_an_end = std::abs(end.share - std::round(end.share)) < 1e-6;
      end.share = at_an_end ? std::round(end.share) : end.share;
      end.kind = at_an_end ? BranchPoint::Kind::regular : BranchPoint::Kind::junction;
      branch.push_back(end);
    }
    return true;
  }

  const Continuation& owner_;
  Vector seed_;
  Places live_;
  Place count_;
  Vector largest_;
};

Branch Continuation::through(const Vector& x, double share, const Context& context) const {
  Tracer tracer(*this, x);
  Branch rising;
  if (tracer.trace(share, 1, rising, context)) {
    return rising;
  }
  Branch branch;
  tracer.trace(share, -1, branch, context);
  std::ranges::reverse(branch);
  branch.insert(branch.end(), rising.begin() + 1, rising.end());
  if (branch.front().share > branch.back().share) {
    std::ranges::reverse(branch);
  }
  return branch;
}

bool Continuation::passes(const Branch& branch, const Vector& x, double share) const {
  const Tracer tracer(*this, x);
  const Places live = states_above_zero(system_, x);
  for (std::size_t i = 1; i < branch.size(); ++i) {
    const BranchPoint& a = branch[i - 1];
    const BranchPoint& b = branch[i];
    if ((a.share - share) * (b.share - share) <= 0 && states_above_zero(system_, a.x) == live &&
        states_above_zero(system_, b.x) == live &&
        tracer.passes(tracer.place_of(a.x, a.share), tracer.place_of(b.x, b.share),
                      tracer.place_of(x, share))) {
      return true;
    }
  }
  return false;
}

}  // namespace episweep
