// Solves a batch on one CPU thread, giving each lane a new row as soon as its own has ended.
#pragma once

#include "kernels/entry/peak_queue.hpp"
#include "kernels/row.hpp"

namespace episweep::kernel {

template <class Model, class Method, int Pass>
class LanePool {
 public:
  explicit LanePool(const Launch& launch) : launch_(launch) {
    for (Rows& rows : rows_) {
      rows.at.status = whole(ok);
    }
  }

  /// Returns false if `stop` was raised before the batch was done.
  bool run(const int* stop) {
    for (int group = 0; group < groups; ++group) {
      refill(group, whole(-1));
    }
    while (__atomic_load_n(stop, __ATOMIC_RELAXED) == 0) {
      if (!replace_ended() && !(Method::mixes && any(busy_[aside]))) {
        return true;
      }
      if constexpr (Method::mixes) {
        advance_mixing();
      } else if (Method::adaptive && taken_ == waiting_ && begin_more() &&
                 !any(!fresh_.at.running())) {
        // A row's first step is always checked, so new rows take it together, before they get
        // lanes.
        advance(&fresh_, 1);
        if (!any(fresh_.at.clock > real(0)) && !any(!fresh_.at.running())) {
          advance(&fresh_, 1);
        }
        candidates_.settle(fresh_.reductions, everywhere());
      } else {
        advance(rows_, steps_between_looks);
      }
    }
    return false;
  }

 private:
  using Rows = Row<Model, Method>;

  /// A small step is one long chain of operations that each wait for the last, so several vectors
  /// of rows take turns, and the processor overlaps them.
  static constexpr int groups = Method::mixes ? 2 : Model::interleaved;
  /// In mixed precision, rows that need steps in float64 gather in one more vector.
  static constexpr int aside = Method::mixes ? groups : 0;
  static constexpr int steps_between_looks = 64;  // at the request to stop

  /// Takes steps until a row ends. It is a function of its own so that the compiler lays out the
  /// stack for it alone, which makes its instructions shorter.
  EPISWEEP_CALLED void advance(Rows* rows, int most_steps) {
    // A copy whose address nothing takes, so that stores cannot seem to change it.
    const Launch launch = launch_;
    Mask ended{};
    do {
      forget_loads();
      if constexpr (Model::strides) {
        stride(settings_of(launch));
      }
      EPISWEEP_NEVER_UNROLL
      for (int group = 0; group < groups; ++group) {
        rows[group].advance(launch, candidates_);
        ended = ended | (busy_[group] & !rows[group].at.running());
      }
    } while (--most_steps > 0 && !any(ended));
  }

  EPISWEEP_KERNEL Mask waiting(int group) const { return MixedSteps<Model>::waiting(rows_[group]); }

  /// Takes steps in mixed precision, or else one move towards being able to.
  EPISWEEP_KERNEL void advance_mixing() {
    const Mask may_return = busy_[aside] & !waiting(aside);
    for (int group = 0; group < groups; ++group) {
      if (any(waiting(group))) {
        set_aside(group, waiting(group), any(may_return) ? may_return : !busy_[aside]);
        return;
      }
      // A lane stays free only once the batch has no new rows.
      if (any(!busy_[group]) && any(busy_[aside])) {
        set_aside(group, !busy_[group], may_return);
        return;
      }
    }
    advance_mixed();
  }

  /// Swaps the first of the lanes `leaving` with the first of those `coming` from aside. If there
  /// is none, the rows there are all waiting, and take their steps.
  EPISWEEP_RARE void set_aside(int group, Mask leaving, Mask coming) {
    if (!any(coming)) {
      advance_wide(rows_[aside], steps_between_looks);
      return;
    }
    const int lane = __builtin_ctz(lane_bits(leaving));
    const int other = __builtin_ctz(lane_bits(coming));
    const Mask here = lane_numbers() == whole(lane);
    const Mask there = lane_numbers() == whole(other);
    candidates_.settle(rows_[group].reductions, here);
    candidates_.settle(rows_[aside].reductions, there);
    swap_lanes(rows_[group], lane, rows_[aside], other);
    swap_lanes(busy_[group], lane, busy_[aside], other);
    if (any(here & !busy_[group])) {
      refill(group, here);
    }
  }

  /// Takes steps in float64 until one of the rows has had enough of them.
  EPISWEEP_CALLED void advance_wide(Rows& rows, int most_steps) {
    const Launch launch = launch_;
    const Mask begun = MixedSteps<Model>::waiting(rows);
    do {
      forget_loads();
      MixedSteps<Model>::advance_wide(rows, launch, candidates_);
    } while (--most_steps > 0 && !any(begun & !MixedSteps<Model>::waiting(rows)));
  }

  /// Takes steps until a row ends, or needs one in float64.
  EPISWEEP_CALLED void advance_mixed() {
    const Launch launch = launch_;
    NarrowConstants<Model> constants;
    constants.set(rows_[0].at, rows_[1].at, settings_of(launch));
    int steps_left = steps_between_looks;
    Mask halted{};
    do {
      forget_loads();
      MixedSteps<Model>::advance(rows_, constants, launch, candidates_);
      EPISWEEP_ALWAYS_UNROLL
      for (int group = 0; group < groups; ++group) {
        halted = halted | (busy_[group] &
                           ((!rows_[group].at.running()) | (rows_[group].memory.wide_steps != 0)));
      }
    } while (--steps_left > 0 && !any(halted));
  }

  EPISWEEP_KERNEL void stride(const Settings& settings) {
    Mask unable{};
    for (int group = 0; group < groups; ++group) {
      unable = unable | (busy_[group] & !rows_[group].can_stride(settings));
    }
    if (any(unable)) {
      return;
    }
    // Copies, which can stay in registers.
    Rows rows[groups];
    EPISWEEP_ALWAYS_UNROLL
    for (int group = 0; group < groups; ++group) {
      rows[group].take_motion(rows_[group]);
    }
    EPISWEEP_NEVER_UNROLL
    for (int step = 1; step <= Rows::stride; ++step) {
      EPISWEEP_ALWAYS_UNROLL
      for (Rows& copy : rows) {
        copy.step_unchecked(settings, step);
      }
    }
    EPISWEEP_ALWAYS_UNROLL
    for (int group = 0; group < groups; ++group) {
      rows[group].count_stride(settings);
      rows_[group].take_motion(rows[group]);
    }
  }

  /// Returns whether any row is left.
  EPISWEEP_RARE bool replace_ended() {
    bool left = false;
    for (int group = 0; group < groups; ++group) {
      for (Mask ended{}; any(ended = busy_[group] & !rows_[group].at.running());) {
        candidates_.settle(rows_[group].reductions, ended);
        if (const Mask again = ended & rows_[group].must_begin_again(); any(again)) {
          begin_again(rows_[group], again);
          continue;
        }
        rows_[group].finish(launch_, ended);
        refill(group, ended);
      }
      left = left || any(busy_[group]);
    }
    return left;
  }

  EPISWEEP_RARE void begin_again(Rows& rows, Mask where) {
    Rows again;
    begin(again, rows.index, where, true);
    for_each_lane(where,
                  [&](int lane) { copy_lane(again, lane, rows, lane_numbers() == whole(lane)); });
  }

  EPISWEEP_RARE void begin(Rows& rows, Int indices, Mask where, bool again) {
    rows.begin(launch_, indices, where, again);
  }

  /// Rows are begun a whole vector at a time, and wait in `fresh_` for a lane.
  EPISWEEP_RARE void refill(int group, Mask free) {
    if (!any(!free) && taken_ == waiting_ && begin_more()) {
      rows_[group] = fresh_;
      busy_[group] = lane_numbers() < whole(taken_ = waiting_);
      return;
    }
    busy_[group] = busy_[group] & !free;
    for_each_lane(free, [&](int lane) {
      if (taken_ == waiting_ && !begin_more()) {
        return;
      }
      const Mask target = lane_numbers() == whole(lane);
      copy_lane(fresh_, taken_++, rows_[group], target);
      busy_[group] = busy_[group] | target;
    });
  }

  EPISWEEP_RARE bool begin_more() {
    Int chosen{};
    for (taken_ = waiting_ = 0; waiting_ < lanes && next_ < launch_.rows; ++next_) {
      if (claim<Pass>(launch_, next_)) {
        chosen[waiting_++] = next_;
      }
    }
    if (waiting_ > 0) {
      begin(fresh_, chosen, lane_numbers() < whole(waiting_), false);
      if constexpr (Method::mixes) {
        // The first step is in float64, and may take a second attempt. New rows take it together.
        advance_wide(fresh_, 2);
        candidates_.settle(fresh_.reductions, everywhere());
      }
    }
    return waiting_ > 0;
  }

  Rows rows_[larger_of<groups, aside + 1>]{};
  Rows fresh_{};
  Mask busy_[larger_of<groups, aside + 1>]{};
  PeakQueue<Model, Method::degree> candidates_;
  const Launch& launch_;
  U32 next_ = 0;
  int waiting_ = 0;
  int taken_ = 0;
};

/// Writes the differential transform of the batch's first row at its start, as [state][order + 1].
template <class Model, class Method>
void write_transform(const Launch& launch, Scalar* terms) {
  Row<Model, Method> row;
  Mask first{};
  first[0] = -1;
  row.begin(launch, whole(0), first);
  Method expansion;
  expansion.unit = real(1);
  expansion.expand(row.at, settings_of(launch));
  for (int i = 0; i < Model::own_states; ++i) {
    for (int k = 0; k <= Model::order; ++k) {
      *terms++ = expansion.term[i][k][0];
    }
  }
}

}  // namespace episweep::kernel
