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
    case BranchPoint::Kind::crossing:
      return "transcritical";
    case BranchPoint::Kind::pitchfork:
      return "pitchfork";
    case BranchPoint::Kind::edge:
      return "switch";
    case BranchPoint::Kind::hopf:
      return "hopf";
    case BranchPoint::Kind::regular:
    case BranchPoint::Kind::junction:
    case BranchPoint::Kind::stalled:
      break;
  }
  return "";
}

/// A place y on the curve holds the scaled logarithms of the live states, and then the share.
class Continuation::Tracer {
 public:
  Tracer(const Continuation& owner, const Vector& x, double share)
      : owner_(owner),
        sides_(owner.system_.at({owner.range_.at(share)}).sides_at(x)),
        system_(owner.system_.holding(sides_)),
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
    const bool may_pass = (a[count_] - y[count_]) * (b[count_] - y[count_]) <= 0 &&
                          (y - a).norm() <= 2 * (b - a).norm() + 1e-6 &&
                          (sides_at(a) == sides_at(y) || sides_at(b) == sides_at(y));
    const auto there = may_pass ? at_share(a, b, y[count_]) : std::nullopt;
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
      if (sides_at(*next) != sides_) {
        tangent = go_through_switch(y, *next, *tangent, branch);
        if (branch.back().kind == BranchPoint::Kind::edge && !tangent) {
          return false;
        }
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
    const bool at_an_end = std::abs(y[count_] - std::round(y[count_])) < 1e-6;
    if (!at_an_end && !is_fading(branch.back().x)) {
      branch.push_back(branch.back());
      branch.back().kind = BranchPoint::Kind::stalled;
    }
    return false;
  }

 private:
  [[nodiscard]] std::vector<double> sides_at(const Vector& y) const {
    return system_at(y[count_]).sides_at(states_at(y));
  }

  /// Moves y to where a switch changes its side on the way to `past`. If the equations are
  /// continuous there, it returns the direction in which the curve goes on.
  std::optional<Vector> go_through_switch(Vector& y, Vector past, const Vector& tangent,
                                          Branch& branch) {
    const Vector from = y;
    for (int round = 0; round < 45; ++round) {
      if (const auto middle = corrected((y + past) / 2, tangent)) {
        (sides_at(*middle) == sides_ ? y : past) = *middle;
      }
    }
    // Switches that change together in truth may not in rounding.
    const Vector arriving = tangent_at(y, tangent).value_or(tangent);
    past += 1e-10 * arriving;
    add_up_to(from, y, tangent, tangent[count_] * arriving[count_] < 0, branch);
    const Vector x = states_at(past);
    const Vector rates = system_at(past[count_]).rates(x);
    const std::vector<double> left = std::exchange(sides_, sides_at(past));
    system_ = system_.holding(sides_);
    const SteadyStates system = system_at(past[count_]);
    const Vector jump = system.rates(x) - rates;
    const Vector sizes = system.slopes(x).cwiseAbs().lazyProduct(x.cwiseAbs());
    if ((jump(live_).array().abs() > 1e-6 * sizes(live_).array()).any()) {
      const double pace = (jump(live_).array().abs() / x(live_).array()).maxCoeff();
      branch.back().kind = BranchPoint::Kind::edge;
      branch.back().may_hover = system.sides_at(x + 1e-6 / pace * jump) == left;
      return std::nullopt;
    }
    auto onward = tangent_at(y, arriving);
    if (onward && sides_at(y + 1e-7 * *onward) != sides_) {
      *onward = -*onward;
    }
    if (!onward || sides_at(y + 1e-7 * *onward) != sides_) {
      return std::nullopt;
    }
    const Equilibrium before = std::exchange(branch.back(), point_at(y)).equilibrium;
    if (arriving[count_] * (*onward)[count_] < 0) {
      branch.back().mark_crossing(before, true);
      branch.back().kind = BranchPoint::Kind::fold;
    } else if (before.unstable != branch.back().equilibrium.unstable) {
      branch.back().kind = BranchPoint::Kind::edge;
    }
    return onward;
  }

  /// What it means that a real eigenvalue crosses at y, in a step from a to b that does not turn.
  [[nodiscard]] BranchPoint::Kind kind_of_crossing(const Vector& a, const Vector& y,
                                                   const Vector& b, const Vector& tangent) const {
    Places absent = system_.resting();
    std::erase_if(absent, [&](Place i) { return seed_[i] > 0; });
    const auto invaders = [&](const Vector& at) {
      const Matrix slopes = system_at(at[count_]).slopes(states_at(at).array() + 1e-100);
      return absent.empty() ? 0
                            : (eigenvalues_of(slopes(absent, absent)).real().array() > 0).count();
    };
    if (invaders(a) != invaders(b)) {
      return BranchPoint::Kind::transcritical;
    }
    // So near to the point, nearly any right side gives the direction of the other branch. At a
    // pitchfork its two ways are alike.
    Vector unused;
    const Vector near = corrected(y + 1e-7 * tangent, tangent).value_or(y);
    const Matrix slopes = slopes_at(near, tangent, unused);
    const Vector any = Vector::LinSpaced(count_ + 1, 1, 9).array().sin();
    const auto across = solution_of(slopes, any.cwiseProduct(slopes.rowwise().norm()));
    const Vector aside = across ? Vector(1e-3 * across->normalized()) : Vector::Zero(count_ + 1);
    const bool is_even = across && point_at(y + aside).equilibrium.unstable ==
                                       point_at(y - aside).equilibrium.unstable;
    return is_even ? BranchPoint::Kind::pitchfork : BranchPoint::Kind::crossing;
  }

  [[nodiscard]] double longest_in_range(double share) const {
    const std::vector<double>& knots = owner_.knots_;
    const std::ptrdiff_t next = std::ranges::lower_bound(knots, share) - knots.begin();
    double gap = longest_step_in_range;
    for (auto i = std::max<std::ptrdiff_t>(next - 1, 1); i <= next + 1 && i < std::ssize(knots);
         ++i) {
      gap = std::min(gap, knots.begin()[i] - knots.begin()[i - 1]);
    }
    return std::max(gap, 1e-8);
  }
  [[nodiscard]] Vector states_at(const Vector& y) const {
    Vector x = seed_;
    x(live_) = (y.head(count_) / length_of_a_factor).array().exp();
    return x;
  }

  [[nodiscard]] SteadyStates system_at(double share) const {
    return system_.at({owner_.range_.at(share)});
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
    return 1 / std::max({std::abs(tangent[count_]) / longest_in_range(y[count_]),
                         in_state / longest_step_in_state, growth.maxCoeff() / 0.7});
  }

  /// Adds the end of a step, and before it each place at which an eigenvalue crosses.
  void add_up_to(Vector from, const Vector& to, const Vector& tangent, bool turns,
                 Branch& branch) const {
    const BranchPoint end = point_at(to);
    const Vector start = from;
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
      if (point.kind == BranchPoint::Kind::transcritical) {
        point.kind = kind_of_crossing(start, past, to, tangent);
      }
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
  std::vector<double> sides_;
  SteadyStates system_;  // with those held
  Vector seed_;
  Places live_;
  Place count_;
  Vector largest_;
};

Branch Continuation::through(const Vector& x, double share, const Context& context) const {
  Branch rising;
  if (Tracer(*this, x, share).trace(share, 1, rising, context)) {
    return rising;
  }
  Branch branch;
  Tracer(*this, x, share).trace(share, -1, branch, context);
  std::ranges::reverse(branch);
  branch.insert(branch.end(), rising.begin() + 1, rising.end());
  if (branch.front().share > branch.back().share) {
    std::ranges::reverse(branch);
  }
  return branch;
}

bool Continuation::passes(const Branch& branch, const Vector& x, double share) const {
  const Tracer tracer(*this, x, share);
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
