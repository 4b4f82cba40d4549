// Lanes pass their peaks at different steps, and a search costs as much for one lane as for all.
// So on a CPU the steps that may hold a peak wait here, until there is a vector of them.
#pragma once

#include "kernels/outputs/reductions.hpp"

namespace episweep::kernel {

template <class Model, int Degree>
class PeakQueue {
 public:
  static constexpr bool defers = true;

  EPISWEEP_RARE void search(Reductions<Model>& owner, int watch,
                            const PeakCandidate<Degree>& candidates, Mask open) {
    for_each_lane(open, [&](int lane) {
      copy_lane(candidates, lane, candidates_, lane_numbers() == whole(count_));
      origins_[count_++] = {&owner, watch, lane};
      if (count_ == lanes) {
        empty();
      }
    });
  }

  /// Brings the peaks of these lanes up to date. Their rows must not end or move before that.
  EPISWEEP_KERNEL void settle(const Reductions<Model>& owner, Mask where) {
    if constexpr (Model::watches > Model::edges) {
      const U32 bits = lane_bits(where);
      U32 waiting = 0;
      for (int slot = 0; slot < count_; ++slot) {
        waiting |= origins_[slot].owner == &owner ? bits >> origins_[slot].lane : 0;
      }
      if (waiting % 2 != 0) {
        empty();
      }
    }
  }

 private:
  struct Origin {
    Reductions<Model>* owner;
    int watch;
    int lane;
  };

  EPISWEEP_RARE void empty() {
    const Extremum tops = peak_of(candidates_, lane_numbers() < whole(count_));
    for (int slot = 0; slot < count_; ++slot) {
      const Origin& origin = origins_[slot];
      const Extremum top{real(tops.value[slot]), real(tops.place[slot]), real(tops.margin[slot])};
      origin.owner->raise_peak(origin.watch, top, lane_numbers() == whole(origin.lane));
    }
    count_ = 0;
  }

  PeakCandidate<Degree> candidates_{};
  Origin origins_[lanes]{};
  int count_ = 0;
};

}  // namespace episweep::kernel
