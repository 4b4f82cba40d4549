// Edges: the moments at which a switch that depends on the states turns.
//
// x >= c turns true as x reaches c, and x > c just after, if x then goes on. So a state that the
// first brings to rest never turns the second. Every other pair of edges that are met together, to
// rounding, is taken in the same way: those of the lowest rank now, and the rest if the next step
// still leads across them.
#pragma once

#include "kernels/methods/step.hpp"
#include "kernels/outputs/search.hpp"

namespace episweep::kernel {

template <class Model>
struct Edges {
  /// Shortens a step to the first edge that its polynomials cross, and returns where it met one.
  template <class Method>
  static EPISWEEP_KERNEL Mask cut(const Position<Model>& from, Method& step,
                                  const Settings& settings, Mask* crossed) {
    Mask found = nowhere();
    if constexpr (Model::edges > 0) {
      Polynomial<Method::degree> curves[Model::watches];
      step.watched(from, settings, curves);
      Polynomial<Method::degree>* gaps = curves + (Model::watches - Model::edges);
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::edges; ++j) {
        // A gap that starts above zero does so by rounding, just after the crossing before.
        gaps[j].term[0] = smaller(gaps[j].term[0], real(0));
        crossed[j] = step.accepted & (upper_bound(gaps[j], step.length) > real(0));
        found = found | crossed[j];
      }
      const Mask timed = step.accepted & from.stops_by(step.end, settings);
      if (any(found | timed)) {
        const Real end = first_edge(from, gaps, step, settings, timed, crossed);
        found = end < infinity();
        shorten(step, from, end, found & (end < step.end));
      }
    }
    return found;
  }

  /// Puts each state that has met a threshold exactly on it.
  static EPISWEEP_KERNEL void land(Position<Model>& at, const Mask* crossed) {
    Real thresholds[room_for<Model::edges>];
    Model::landings(at.input, at.state, thresholds);
    Model::for_each_landing([&](int edge, int state) EPISWEEP_INLINED {
      if (const Mask lands = cell(crossed, edge); !is_looped || any(lands)) {
        at.set_state(state, cell(thresholds, edge), lands);
      }
    });
  }

  /// Turns the switch of each edge that is crossed.
  static EPISWEEP_KERNEL void cross(Position<Model>& at, const Mask* crossed) {
    Real next[room_for<Model::edges>];
    Model::edge_values(at.input, next);
    Model::for_each_edge([&](int edge, int slot) EPISWEEP_INLINED {
      at.input[slot] = crossed[edge] ? next[edge] : at.input[slot];
    });
  }

 private:
  /// Whether a gap rises through zero at `time`, but for the rounding of its terms and of the time.
  template <int Degree>
  static EPISWEEP_KERNEL Mask is_met_at(Real time, const Polynomial<Degree>& gap, Real size,
                                        const Position<Model>& from, Real unit,
                                        const Settings& settings) {
    const Real s = (time - from.clock) / unit;
    const Real slope = value_at(derivative(gap), s) / unit;
    const Real rounding = mul_add(slope, moment(time, settings), size * real(epsilon));
    return (slope > real(0)) &
           (magnitude(value_at(gap, s)) <= rounding * real(carries_rounding ? 4 : 64));
  }

  /// The time of the first crossing, or infinity. `crossed` is left set for just the edges that
  /// turn then. `timed` is where the step ends at a stop that was known in advance.
  template <int Degree>
  static EPISWEEP_RARE Real first_edge(const Position<Model>& from, const Polynomial<Degree>* gaps,
                                       const Step<Model>& step, const Settings& settings,
                                       Mask timed, Mask* crossed) {
    Real all_sizes[Model::watches];
    Real times[Model::edges];
    Real ranks[Model::edges];
    Model::watched_sizes(from.constant, from.clock + real(settings.start), from.state, all_sizes);
    Model::edge_ranks(from.input, ranks);
    const Real* sizes = all_sizes + (Model::watches - Model::edges);
    const auto met_at = [&](Real time, int j) {
      return is_met_at(time, gaps[j], sizes[j], from, step.unit, settings);
    };
    Real first = timed ? step.end : infinity();
    const Real slack = real(256) * moment(step.end, settings) / step.unit;
    Real reach = step.length + slack;
    Mask near[Model::edges];  // whether an edge could be met by the first crossing so far
    for (int j = 0; j < Model::edges; ++j) {
      near[j] = !(upper_bound(gaps[j], reach) < sizes[j] * real(-256 * epsilon));
      times[j] = infinity();
      if (!any(near[j])) {
        continue;
      }
      crossed[j] = crossed[j] & near[j] &
                   (upper_bound(gaps[j], step.length) > sizes[j] * real(16 * epsilon));
      if (any(timed & crossed[j])) {
        crossed[j] = crossed[j] & !(timed & met_at(step.end, j));
      }
      times[j] =
          mul_add(first_crossing(gaps[j], step.length, true, crossed[j]), step.unit, from.clock);
      first = row_least(smaller(times[j], first));
      reach = smaller((first - from.clock) / step.unit + slack, reach);
    }
    const Real instant = moment(first, settings);
    Real lowest = (timed & (first >= step.end)) ? real(0) : infinity();
    for (int j = 0; j < Model::edges; ++j) {
      crossed[j] = near[j] & (first < infinity());
      if (any(crossed[j])) {
        crossed[j] = crossed[j] & ((times[j] <= first + instant) | met_at(first, j));
      }
      lowest = crossed[j] ? smaller(ranks[j], lowest) : lowest;
    }
    lowest = row_least(lowest);
    Mask some = nowhere();
    for (int j = 0; j < Model::edges; ++j) {
      crossed[j] = crossed[j] & (ranks[j] == lowest);
      some = some | crossed[j];
    }
    const Real delay = lowest > real(0) ? real(4) * instant : real(0);
    return somewhere(some) ? larger(first + delay, from.clock + instant) : infinity();
  }
};

}  // namespace episweep::kernel
