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
      copy_lane(candidates, lane, candidates_, count_);
      origins_[count_++] = {{&owner, lane}, watch};
      if (count_ == lanes) {
        empty();
      }
    });
  }

  /// Brings the peaks of these lanes up to date. Their rows must not finish before that.
  EPISWEEP_KERNEL void settle(const Reductions<Model>& owner, Mask where) {
    if constexpr (Model::watches > Model::edges) {
      const U32 bits = lane_bits(where);
      U32 waiting = 0;
      for (int slot = 0; slot < count_; ++slot) {
        waiting |= origins_[slot].row.owner == &owner ? bits >> origins_[slot].row.lane : 0;
      }
      if (waiting % 2 != 0) {
        empty();
      }
    }
  }

  struct Place {
    Reductions<Model>* owner;
    int lane;
  };

  /// Follows two rows that have changed places. Each is given by its first lane.
  EPISWEEP_KERNEL void exchange(Place one, Place other) {
    if constexpr (Model::watches > Model::edges) {
      for (int slot = 0; slot < count_; ++slot) {
        Place& row = origins_[slot].row;
        const int member = member_in(row.lane);
        const auto is_at = [&](Place place) {
          return row.owner == place.owner && row.lane == place.lane + member;
        };
        if (is_at(one) || is_at(other)) {
          row = is_at(one) ? other : one;
          row.lane += member;
        }
      }
    }
  }

 private:
  struct Origin {
    Place row;
    int watch;
  };

  EPISWEEP_RARE void empty() {
    const Extremum tops = peak_of(candidates_, lane_numbers() < whole(count_));
    for (int slot = 0; slot < count_; ++slot) {
      const auto& [row, watch] = origins_[slot];
      const Extremum top{real(lane_of(tops.value, slot)), real(lane_of(tops.place, slot)),
                         real(lane_of(tops.margin, slot))};
      row.owner->raise_peak(watch, top, lane_numbers() == whole(row.lane));
    }
    count_ = 0;
  }

  PeakCandidate<Degree> candidates_{};
  Origin origins_[lanes]{};
  int count_ = 0;
};

}  // namespace episweep::kernel
