// Solves a batch on one CPU thread, giving each lane a new row as soon as its own has ended.
#pragma once

#include "kernels/row.hpp"

namespace episweep::kernel {

template <class Model, class Method, int Pass>
class LanePool {
 public:
  explicit LanePool(const Launch& launch) : launch_(launch) {
    for (int lane = 0; lane < lanes; ++lane) {
      lane_number_[lane] = lane;
    }
    rows_.at.status = whole(ok);
  }

  /// Returns false if `stop` was raised before the batch was done.
  bool run(const int* stop) {
    refill(whole(-1));
    // A copy whose address nothing takes, so that stores cannot seem to change it.
    const Launch launch = launch_;
    while (any(busy_)) {
      const Mask ended = busy_ & !rows_.at.running();
      if (any(ended)) {
        replace(ended);
      } else if (__atomic_load_n(stop, __ATOMIC_RELAXED) != 0) {
        return false;
      } else {
        rows_.advance(launch);
      }
    }
    return true;
  }

 private:
  using Rows = Row<Model, Method>;
  using Word [[gnu::may_alias]] = Int;

  EPISWEEP_RARE void replace(Mask ended) {
    rows_.finish(launch_, ended);
    refill(ended);
  }

  /// Rows are begun a whole vector at a time, and wait in `fresh_` for a lane.
  EPISWEEP_RARE void refill(Mask free) {
    busy_ = busy_ & !free;
    for_each_lane(free, [&](int lane) {
      if (taken_ == waiting_ && !begin_more()) {
        return;
      }
      const int source = taken_++;
      const Mask target = lane_number_ == whole(lane);
      auto* to = reinterpret_cast<Word*>(&rows_);
      const auto* from = reinterpret_cast<const Word*>(&fresh_);
      for (U64 word = 0; word < sizeof(Rows) / sizeof(Word); ++word) {
        to[word] = target ? whole(from[word][source]) : to[word];
      }
      busy_ = busy_ | target;
    });
  }

  bool begin_more() {
    Int chosen{};
    for (taken_ = waiting_ = 0; waiting_ < lanes && next_ < launch_.rows; ++next_) {
      if (claim<Pass>(launch_, next_)) {
        chosen[waiting_++] = next_;
      }
    }
    if (waiting_ > 0) {
      fresh_.begin(launch_, chosen, lane_number_ < whole(waiting_));
    }
    return waiting_ > 0;
  }

  Rows rows_{};
  Rows fresh_{};
  Mask busy_{};
  Int lane_number_{};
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
