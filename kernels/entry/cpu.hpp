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
      if (!replace_ended()) {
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

  /// Rows that wait for a step in float64 get it. The others go on once they are not too few.
  EPISWEEP_KERNEL void advance_mixing() {
    int held_up = 0;
    int ready = 0;
    for (Rows& rows : rows_) {
      if (const Mask waiting = MixedSteps<Model>::waiting(rows); any(waiting)) {
        candidates_.settle(rows.reductions, waiting);
        advance_wide(rows, waiting);
        held_up += __builtin_popcount(lane_bits(MixedSteps<Model>::waiting(rows)));
      }
      ready += __builtin_popcount(lane_bits(rows.at.running() & !MixedSteps<Model>::waiting(rows)));
    }
    if (ready > held_up) {
      advance_mixed();
    }
  }

  EPISWEEP_CALLED void advance_wide(Rows& rows, Mask where) {
    const Launch launch = launch_;
    Rows some = rows;
    some.at.end(!where, ok);
    MixedSteps<Model>::advance_wide(some, launch);
    copy_lanes(some, rows, where);
  }

  /// Takes steps until a row ends, or needs one in float64.
  EPISWEEP_CALLED void advance_mixed() {
    const Launch launch = launch_;
    int steps_left = steps_between_looks;
    Mask halted{};
    do {
      forget_loads();
      MixedSteps<Model>::advance(rows_, launch, candidates_);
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
        for (int attempt = 0; attempt < 2 && any(MixedSteps<Model>::waiting(fresh_)); ++attempt) {
          advance_wide(fresh_, MixedSteps<Model>::waiting(fresh_));
        }
      }
    }
    return waiting_ > 0;
  }

  Rows rows_[groups]{};
  Rows fresh_{};
  Mask busy_[groups]{};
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
