// Saves a row's values at the asked times, from the polynomial of the step that holds each.
#pragma once

#include "kernels/guards/small_states.hpp"

namespace episweep::kernel {

/// Only a fit has one: see likelihood.hpp.
template <class Model, bool Observes = (Model::streams > 0)>
struct Likelihood {};

template <class Model>
struct Trajectories : Likelihood<Model> {
  Int slot;                                   // the row's place among the batch's kept rows, or -1
  Int saved;                                  // how many times are done
  Real due;                                   // the next of them
  Real earlier[room_for<Model::incidences>];  // under fixed steps, the gain of the steps before

  EPISWEEP_KERNEL void begin(const Launch& launch, int lane, U32 row) {
    if constexpr (Model::trajectories > 0) {
      const U64 place = launch.first_sample + row;
      const U64 before = kept_before(place, launch.samples, launch.keep) -
                         kept_before(launch.first_sample, launch.samples, launch.keep);
      const bool kept = place % launch.samples < launch.keep;
      set_lane(slot, lane, kept ? static_cast<ScalarInt>(before) : ScalarInt{-1});
      set_lane(saved, lane, ScalarInt{0});
      set_lane(due, lane, times(launch)[0]);
    }
  }

  /// An incidence is an integral that starts again at each saved time. What a step gains is kept
  /// apart from what came before, so that a late, small one is not the difference of large totals.
  /// Rows that are not kept restart theirs too, so that `keep` changes no result.
  template <class Method>
  EPISWEEP_KERNEL void cover(const Position<Model>& from, Method& step, const Launch& launch) {
    if constexpr (Model::trajectories > 0) {
      Real counted[room_for<Model::incidences>];  // of the step's gain
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::incidences; ++j) {
        counted[j] = Method::adaptive ? -from.state[first_incidence + j] : -earlier[j];
      }
      const Mask active =
          Model::incidences + Model::streams > 0 ? step.accepted : step.accepted & (slot >= 0);
      const Real end = step.handover(settings_of(launch));
      const Mask saves = active & (due < end);
      for (Mask now = saves; any(now); now = active & (due < end)) {
        const Real s = (due - from.clock) / step.unit;
        Real states[room_for<Model::states>];
        step.states_at(s, states);
        EPISWEEP_UNROLL
        for (int j = 0; j < Model::incidences; ++j) {
          const Real gain = gain_at(s, step, j, states);
          states[first_incidence + j] = saved == 0 ? real(0) : gain - counted[j];
          if constexpr (Model::streams > 0) {
            counted[j] = this->restarts(launch, now, saved, j) ? gain : counted[j];
          } else {
            counted[j] = now ? gain : counted[j];
          }
        }
        zero_the_lost<Model::states>(from, states);
        Real values[Model::trajectories];
        const Real t = due + real(settings_of(launch).start);
        if constexpr (Model::streams > 0) {
          this->observe(launch, now, saved, from.constant, t, states, values);
        } else {
          Model::saved_values(from.constant, t, states, values);
        }
        store(launch, now, values);
      }
      if (Model::incidences > 0 && (!Method::adaptive || any(saves))) {
        restart_incidences(step, Method::adaptive ? saves : step.accepted, counted);
      }
    }
  }

  /// A failed row keeps none of its values.
  EPISWEEP_KERNEL void erase(const Launch& launch, int lane) const {
    for_each_value(launch, lane, settings_of(launch).saves,
                   [](Scalar& value) { value = lane_of(not_a_number(), 0); });
  }

  /// Visits what a lane has at the first `count` times, if its row is kept.
  template <class Visit>
  EPISWEEP_KERNEL void for_each_value(const Launch& launch, int lane, int count,
                                      Visit visit) const {
    if constexpr (Model::trajectories > 0) {
      for (int j = 0; j < Model::trajectories && lane_of(slot, lane) >= 0; ++j) {
        Scalar* values = line(launch, Model::saved_in(cell_in(j, lane)), lane_of(slot, lane));
        for (int time = 0; time < count && is_own(j, lane); ++time) {
          visit(values[time]);
        }
      }
    }
  }

 private:
  static constexpr int first_incidence = Model::states - Model::incidences;

  static EPISWEEP_KERNEL bool is_own(int pack, int lane) {
    return !is_filling(cell_in(pack, lane), [](int j) { return Model::saved_in(j); });
  }

  /// Under fixed steps the state holds the gain alone. Adaptive steps need the total in it, for
  /// its tolerance.
  template <class Method>
  static EPISWEEP_KERNEL Real gain_at(Real s, const Method& step, int j, const Real* states) {
    if constexpr (Method::adaptive) {
      auto curve = step.polynomial_of(first_incidence + j);
      curve.term[0] = real(0);
      return value_at(curve, s);
    } else {
      return states[first_incidence + j];
    }
  }

  template <class Method>
  EPISWEEP_KERNEL void restart_incidences(Method& step, Mask where, const Real* counted) {
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::incidences; ++j) {
      Real& next = step.next[first_incidence + j];
      const Real total = gain_at(step.length, step, j, step.next) - counted[j];
      if constexpr (Method::adaptive) {
        next = where ? total : next;
        if constexpr (carries_rounding) {
          step.carry[first_incidence + j] = where ? real(0) : step.carry[first_incidence + j];
        }
      } else {
        // The state keeps what the sum has rounded away.
        earlier[j] = where ? total : earlier[j];
        next = where ? next - (total + counted[j]) : next;
      }
    }
  }

  static EPISWEEP_KERNEL const Scalar* times(const Launch& launch) {
    return static_cast<const Scalar*>(launch.shared.save_times);
  }

  static EPISWEEP_KERNEL Scalar* lines(const Launch& launch) {
    return static_cast<Scalar*>(Model::streams > 0 ? launch.pointwise : launch.trajectories);
  }

  static EPISWEEP_KERNEL Scalar* line(const Launch& launch, int trajectory, ScalarInt place) {
    const U64 index = static_cast<U64>(trajectory) * launch.kept_rows + static_cast<U64>(place);
    return lines(launch) + index * settings_of(launch).saves;
  }

  EPISWEEP_KERNEL void store(const Launch& launch, Mask now, const Real* values) {
    const auto saves = static_cast<U64>(settings_of(launch).saves);
    const U64 stride = launch.kept_rows * saves;
    Scalar* const all = lines(launch);
    Real next = due;
    for_each_lane(now, [&](int lane) {
      const ScalarInt time = lane_of(saved, lane);
      if (const ScalarInt place = lane_of(slot, lane); place >= 0) {
        Scalar* first = all + static_cast<U64>(place) * saves + time;
        EPISWEEP_UNROLL
        for (int j = 0; j < Model::trajectories; ++j) {
          if (is_own(j, lane)) {
            first[Model::saved_in(cell_in(j, lane)) * stride] = lane_of(values[j], lane);
          }
        }
      }
      next = lane_numbers() == whole(lane) ? real(times(launch)[time + 1]) : next;
    });
    due = next;
    saved = now ? saved + 1 : saved;
  }
};

}  // namespace episweep::kernel
