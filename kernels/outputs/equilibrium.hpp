// The stable equilibrium that a row approaches after its end.
//
// It follows the flow by the second-order Rosenbrock method of Shampine and Reichelt (1997), at a
// loose tolerance. That is enough to stay in the right basin, or on a cycle. Near a stable state
// the steps grow without bound, and the errors made on the way die out.
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/outputs/spectral_radius.hpp"

namespace episweep::kernel {

template <class Model>
class Equilibrium {
 public:
  /// NaN where there is none, or where following it more closely gives another. That is so on the
  /// edge of a basin, and where the end depends on the path, as the size of an outbreak does.
  static EPISWEEP_KERNEL void find(const Position<Model>& at, const Settings& settings, Mask where,
                                   Real* rest) {
    // The calls get copies, so that a GPU can keep the row itself in registers.
    Real constant[room_for<Model::constants>];
    Real found[size];
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::constants; ++i) {
      constant[i] = at.constant[i];
    }
    Model::resting_starts(at.constant, real(0), at.state, found);
    settle_twice(constant, found, larger(settings.rtol, Scalar{1e-9}), where);
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) {
      rest[i] = found[i];
    }
  }

 private:
  using Order = OneArray<Model::resting>;
  static constexpr int size = Order::packs;
  static constexpr int square = square_packs<Order>;
  static constexpr int most_steps = 20000;

  // As shares of the greatest size that a state has had: below these a falling state is followed
  // less closely, then only kept from changing sign, and at last taken for zero.
  static constexpr double small = 1e-6;
  static constexpr double tiny = 1e-7;
  static constexpr double gone = 1e-14;

  static constexpr double diagonal = 0.2928932188134524;  // 1/(2 + sqrt(2))
  static constexpr double weight = 7.414213562373095;     // 6 + sqrt(2)

  EPISWEEP_KERNEL Equilibrium(const Real* constant, const Real* start) : constant_(constant) {
    Real largest = real(0);
    for (int i = 0; i < size; ++i) {
      y_[i] = start[i];
      peak_[i] = magnitude(start[i]);
      largest = larger(peak_[i], largest);
    }
    largest = row_largest(largest);
    for (int i = 0; i < size; ++i) {
      floor_[i] =
          peak_[i] > real(0) ? real(1 / near_overflow) : larger(largest, real(1)) * real(gone);
    }
  }

  static EPISWEEP_CALLED void settle_twice(const Real* constant, Real* y, Scalar rtol, Mask where) {
    Real start[size];
    for (int i = 0; i < size; ++i) {
      start[i] = y[i];
    }
    EPISWEEP_NEVER_UNROLL
    for (int turn = 0; turn < 2; ++turn) {
      Equilibrium path(constant, start);
      where = path.settle(turn == 0 ? 2e-3 : 3e-4, where);
      for (int i = 0; i < size; ++i) {
        const Real allowed = real(rtol) * mul_add(path.peak_[i], real(1e-4), magnitude(y[i]));
        where = turn == 0 ? where : where & (magnitude(path.y_[i] - y[i]) <= allowed);
        y[i] = path.is_gone(i) ? real(0) : path.y_[i];
      }
      where = turn == 0 ? where & path.is_stable() : throughout(where);
    }
    for (int i = 0; i < size; ++i) {
      y[i] = where ? y[i] : not_a_number();
    }
  }

  /// Returns where the rates have come down to their rounding.
  EPISWEEP_KERNEL Mask settle(Scalar tolerance, Mask open) {
    Mask settled = nowhere();
    Real change_before = real(0);
    Real length = real(0);
    EPISWEEP_NEVER_UNROLL
    for (int step = 0; step < most_steps && any(open); ++step) {
      Model::resting_rates(constant_, real(0), y_, rate_);
      take_slopes();
      length = step == 0 ? real(0.1) / pace() : length;
      settled = settled | (open & is_at_rest());
      open = open & !settled & (length < real(1e100)) & (length > real(1e-100));
      Real next[size];
      const Real error = attempt(length, next) / real(tolerance);
      const Mask accepted = open & (error <= real(1));
      Real change = real(0);
      for (int i = 0; i < size; ++i) {
        change = larger(magnitude(next[i] - y_[i]) / (peak_[i] + floor_[i]), change);
        floor_[i] = (accepted & (y_[i] * next[i] < real(0))) ? real(small) * peak_[i] : floor_[i];
        y_[i] = accepted ? next[i] : y_[i];
        peak_[i] = larger(magnitude(y_[i]), peak_[i]);
        open = open & (peak_[i] < real(1e100));
      }
      change = row_largest(change);
      open = throughout(open);
      // Longer steps than it needs would magnify the rounding of a total that is conserved.
      const Real most = change * real(10) < change_before ? real(1) : real(5);
      change_before = accepted ? change : change_before;
      length = length * smaller(larger(real(0.85) / sqrt(sqrt(error)), real(0.2)), most);
    }
    if (any(settled)) {
      take_slopes();
    }
    return settled;
  }

  [[nodiscard]] EPISWEEP_KERNEL Matrix slopes() { return room_.first(); }
  [[nodiscard]] EPISWEEP_KERNEL Matrix factors() { return room_.first() + square; }

  EPISWEEP_KERNEL void take_slopes() {
    fill<square>(slopes(), [&] { Model::resting_slopes(constant_, y_, sizes_, slopes()); });
  }

  /// The fastest rate at which a state acts on itself, which does not depend on the states' units.
  [[nodiscard]] EPISWEEP_KERNEL Real pace() {
    Real own[size];
    copy_diagonal<Order>(slopes(), own);
    Real fastest = real(0);
    for (const Real slope : own) {
      fastest = larger(magnitude(slope), fastest);
    }
    fastest = row_largest(fastest);
    return fastest > real(0) ? fastest : real(1);
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask is_falling(int i) const {
    return y_[i] > real(0) ? rate_[i] <= real(0) : (y_[i] < real(0)) & (rate_[i] >= real(0));
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask is_gone(int i) const {
    return magnitude(y_[i]) <= real(gone) * peak_[i];
  }

  [[nodiscard]] EPISWEEP_KERNEL Mask is_at_rest() {
    Real traces[size];
    for (int j = 0; j < size; ++j) {
      traces[j] = is_gone(j) ? real(2) * magnitude(y_[j]) : real(0);
    }
    Mask all = everywhere();
    for (int i = 0; i < size && any(all); ++i) {
      Real noise = real(32 * epsilon) * sizes_[i];
      for (int j = 0; j < Order::size; ++j) {
        noise = mul_add(magnitude(column_of<Order>(slopes(), j)[i]), cell(traces, j), noise);
      }
      all = throughout(all & (magnitude(rate_[i]) <= noise));
    }
    return all;
  }

  /// Makes the factors of shift - J.
  EPISWEEP_KERNEL void factorise_with(Real shift) {
    for (int i = 0; i < square; ++i) {
      factors()[i] = -slopes()[i];
    }
    change_diagonal<Order>(factors(), [&](int /*pack*/, Real entry) { return shift + entry; });
    factorise<Order>(factors());
  }

  /// Returns the step's relative error. Each stage is the change over a `diagonal` of the step.
  EPISWEEP_KERNEL Real attempt(Real length, Real* next) {
    const Real shift = real(1 / diagonal) / length;
    factorise_with(shift);
    Real first[size];
    Real second[size];
    Real third[size];
    Real midway[size];
    for (int i = 0; i < size; ++i) {
      first[i] = rate_[i];
    }
    substitute<Order>(factors(), first);
    for (int i = 0; i < size; ++i) {
      next[i] = mul_add(first[i], real(0.5 / diagonal), y_[i]);
    }
    Model::resting_rates(constant_, real(0), next, midway);
    for (int i = 0; i < size; ++i) {
      second[i] = mul_add(-shift, first[i], midway[i]);
    }
    substitute<Order>(factors(), second);
    for (int i = 0; i < size; ++i) {
      second[i] = second[i] + first[i];
      next[i] = mul_add(second[i], real(1 / diagonal), y_[i]);
    }
    Model::resting_rates(constant_, real(0), next, third);
    for (int i = 0; i < size; ++i) {
      third[i] = third[i] - real(weight) * mul_add(shift, second[i], -midway[i]) -
                 real(2) * mul_add(shift, first[i], -rate_[i]);
    }
    substitute<Order>(factors(), third);
    Real error = real(0);
    for (int i = 0; i < size; ++i) {
      const Real reach = larger(magnitude(y_[i]), magnitude(next[i]));
      const Real scale = reach + (is_falling(i) ? real(small) * peak_[i] : floor_[i]);
      const Real gap = (first[i] - real(2) * second[i] + third[i]) * real(1 / (6 * diagonal));
      error = maximum(error, magnitude(gap) / scale);
      // The first stage is a step of implicit Euler, which takes no falling state past zero.
      next[i] = ((y_[i] * next[i] < real(0)) & (reach < real(tiny) * peak_[i])) ? y_[i] + first[i]
                                                                                : next[i];
    }
    const Real largest = row_largest(error);
    return somewhere(is_nan(error)) ? not_a_number() : largest;
  }

  /// The Cayley transform (s - J)^-1 (s + J) takes the eigenvalues whose real parts are above 0
  /// outside the unit circle. A conserved total has its own on the circle, but for rounding.
  EPISWEEP_KERNEL Mask is_stable() {
    const Real shift = pace() * real(1.37);
    factorise_with(shift);
    const Matrix transform = slopes();
    for (int j = 0; j < Order::size; ++j) {
      Real column[size];
      set_unit<Order>(j, shift + shift, column);
      substitute<Order>(factors(), column);
      for (int i = 0; i < size; ++i) {
        column_of<Order>(transform, j)[i] = column[i];
      }
    }
    change_diagonal<Order>(transform, [](int /*pack*/, Real entry) { return entry - real(1); });
    return spectral_radius<Order::size>(transform, factors()) < real(1 + 1e-11);
  }

  const Real* constant_;
  Real y_[size];
  Real peak_[size];
  Real floor_[size];  // of a rising state's tolerance; it counts if that begins at zero, or passes
                      // it
  Real rate_[size];
  Real sizes_[size];  // of the rates' terms
  Matrices<2 * square> room_;
};

}  // namespace episweep::kernel
