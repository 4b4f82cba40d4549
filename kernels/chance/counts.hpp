// Keeps the states that flows join at whole numbers.
#pragma once

#include "kernels/chance/streams.hpp"
#include "kernels/methods/step.hpp"

namespace episweep::kernel {

/// Up to here a count, and the sum of two, is exact.
constexpr double most_count = 0x1p51;

/// A rate that would give so few events is no more than a rounding.
constexpr double negligible_events = 1e-9;

template <class Model>
struct Counts {
  /// Initial values may be out by a rounding, as 0.07*100 is.
  static EPISWEEP_KERNEL void begin(Position<Model>& at) {
    Model::for_each_count([&](int i) {
      const Real count = nearest_whole(at.state[i]);
      const Real gap = magnitude(at.state[i] - count);
      at.end((gap > real(1e-9) + real(1e-14) * magnitude(count)) | (count > real(most_count)),
             fractional);
      at.state[i] = count;
    });
  }

  /// After the event of this number. For the states that it moves people between, one random number
  /// rounds all the running sums of the fractions. So each is right on average, and their total
  /// stays as it is.
  static EPISWEEP_KERNEL void round(Position<Model>& at, Real event, int turn) {
    Real kinds = real(-1);
    for_each_lane(event < infinity(), [&](int lane) {
      const int kind = Model::rounding_of(static_cast<int>(lane_of(event, lane)));
      set_lane(kinds, lane, static_cast<Scalar>(kind));
    });
    const Unsigned key =
        key_at(Model::stream(at.constant), at.clock, for_rounding + static_cast<U64>(turn));
    Real carried = real(0);
    Model::for_each_rounded([&](int kind, int i, int is_first) {
      const Mask where = kinds == real(kind);
      carried = is_first != 0 ? uniform(key, static_cast<U64>(i)) : carried;
      const Real below = whole_below(at.state[i]);
      carried = carried + (at.state[i] - below);
      const Real up = carried >= real(1) ? real(1) : real(0);
      carried = carried - up;
      at.end(where & (at.state[i] > real(most_count)), not_finite);
      at.state[i] = where ? below + up : at.state[i];
    });
  }

  /// Lets each flow happen so many times. Integrals weigh its events at the time `t`.
  static EPISWEEP_KERNEL void apply(Position<Model>& at, Real t, const Real* fired) {
    Real weights[room_for<Model::tallies>];
    Model::tally_weights(at.constant, t, at.state, weights);
    Real* const y = at.state;
    Model::for_each_tally([&](int flow, int i, int weight) EPISWEEP_INLINED {
      y[i] = y[i] + (Model::has_plain_tallies ? fired[flow] : gate(fired[flow], weights[weight]));
    });
    Model::for_each_gain([&](int flow, int i, int count)
                             EPISWEEP_INLINED { y[i] = y[i] + real(count) * fired[flow]; });
    Model::for_each_loss([&](int flow, int i, int count)
                             EPISWEEP_INLINED { y[i] = y[i] - real(count) * fired[flow]; });
    if constexpr (!Model::has_plain_tallies) {
      Real total = real(0);
      Model::for_each_tally([&](int /*flow*/, int i, int /*weight*/)
                                EPISWEEP_INLINED { total = total + y[i]; });
      at.end(!is_finite(total), not_finite);
    }
  }

  /// Sets each flow's rate, and returns their sum. One that is below zero by less than `slack`
  /// counts as 0.
  static EPISWEEP_KERNEL Real find_rates(Position<Model>& at, Real t, Real slack, Mask where,
                                         Real* rates) {
    Real cells[Model::flows];
    Model::flow_rates(at.constant, t, at.state, cells);
    Real lowest = real(0);
    Real total = real(0);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::flows; ++j) {
      const Real rate = cells[Model::flow_cell(j)];
      lowest = smaller(rate, lowest);
      rates[j] = not_below_zero(rate);
      total = j == 0 ? rates[j] : total + rates[j];
    }
    const Mask is_negative = lowest < -slack;
    if (EPISWEEP_SELDOM(any(where & (is_negative | !(total < infinity()))))) {
      at.end(where & is_negative, negative_rate);
      at.end(where & !(total < infinity()), not_finite);
    }
    return total;
  }
};

}  // namespace episweep::kernel
