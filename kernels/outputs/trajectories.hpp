// Saves a row's values at the asked times, from the polynomial of the step that holds each.
#pragma once

#include "kernels/guards/small_states.hpp"

namespace episweep::kernel {

template <class Model>
struct Trajectories {
  Int slot;   // the row's place among the batch's kept rows, or -1
  Int saved;  // how many times are done
  Real due;   // the next of them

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

  /// An incidence is an integral that starts again at each saved time, so that a late, small one
  /// is not the difference of two large totals. Rows that are not kept restart theirs too, so that
  /// `keep` changes no result.
  template <class Method>
  EPISWEEP_KERNEL void cover(const Position<Model>& from, Method& step, const Launch& launch) {
    if constexpr (Model::trajectories > 0) {
      constexpr int first_incidence = Model::states - Model::incidences;
      Real counted[room_for<Model::incidences>] = {};
      const Mask active = Model::incidences > 0 ? step.accepted : step.accepted & (slot >= 0);
      const Real end = step.handover(settings_of(launch));
      for (Mask now = active & (due < end); any(now); now = active & (due < end)) {
        Real states[room_for<Model::states>];
        step.states_at((due - from.clock) / step.unit, states);
        EPISWEEP_UNROLL
        for (int j = 0; j < Model::incidences; ++j) {
          const Real total = states[first_incidence + j];
          states[first_incidence + j] = saved == 0 ? real(0) : total - counted[j];
          counted[j] = now ? total : counted[j];
        }
        zero_the_lost<Model::states>(from, states);
        Real values[Model::trajectories];
        Model::saved_values(from.constant, due + real(settings_of(launch).start), states, values);
        store(launch, now, values);
      }
      EPISWEEP_UNROLL
      for (int j = 0; j < Model::incidences; ++j) {
        step.next[first_incidence + j] -= counted[j];
      }
    }
  }

  /// A failed row keeps none of its values.
  EPISWEEP_KERNEL void erase(const Launch& launch, int lane) const {
    if constexpr (Model::trajectories > 0) {
      for (int j = 0; j < Model::trajectories && lane_of(slot, lane) >= 0; ++j) {
        Scalar* values = line(launch, j, lane_of(slot, lane));
        for (int time = 0; time < settings_of(launch).saves; ++time) {
          values[time] = lane_of(not_a_number(), 0);
        }
      }
    }
  }

 private:
  static EPISWEEP_KERNEL const Scalar* times(const Launch& launch) {
    return static_cast<const Scalar*>(launch.save_times);
  }

  static EPISWEEP_KERNEL Scalar* line(const Launch& launch, int trajectory, ScalarInt place) {
    const U64 index = static_cast<U64>(trajectory) * launch.kept_rows + static_cast<U64>(place);
    return static_cast<Scalar*>(launch.trajectories) + index * settings_of(launch).saves;
  }

  EPISWEEP_KERNEL void store(const Launch& launch, Mask now, const Real* values) {
    for_each_lane(now, [&](int lane) {
      const ScalarInt time = lane_of(saved, lane);
      if (lane_of(slot, lane) >= 0) {
        EPISWEEP_UNROLL
        for (int j = 0; j < Model::trajectories; ++j) {
          line(launch, j, lane_of(slot, lane))[time] = lane_of(values[j], lane);
        }
      }
      set_lane(due, lane, times(launch)[time + 1]);
    });
    saved = now ? saved + 1 : saved;
  }
};

}  // namespace episweep::kernel
