// Shared beginnings. Rows that differ only in what acts after some time, the fork, are alike until
// then. So one of them is solved that far, and the others go on from a record of it.
//
// The record is the whole row, just before its stop at the fork. A row whose beginning failed, or
// was solved by another of `auto`'s methods, begins by itself.
#pragma once

#include "kernels/rows/careful_step.hpp"

namespace episweep::kernel {

template <class Model, class Method>
class Beginnings {
 public:
  using Rows = Row<Model, Method>;

  /// Each member of a team has a part of the record: the pass that made it, counted from 1, these
  /// words of the row, and what it has saved.
  static constexpr int row_words = sizeof(Rows) / sizeof(Real);

  /// To be called before rows finish.
  static EPISWEEP_RARE void keep(Rows& rows, const Launch& launch, Mask ended, int pass) {
    if (launch.beginnings.are_made == 0) {
      return;
    }
    for_each_lane(ended, [&](int lane) {
      Scalar* record = record_of(rows, launch, lane);
      record[0] = 0;
      if (lane_of(rows.at.status, lane) == at_fork) {
        record[0] = static_cast<Scalar>(pass + 1);
        const auto copy = [](const void* from, void* to) { copy_word(from, to); };
        for_each_word(rows, lane, record, copy);
        for_each_saved(rows, launch, lane, record, copy);
      }
    });
  }

  /// Moves rows that have just begun on to the fork.
  template <class Searcher>
  static EPISWEEP_RARE void take_up(Rows& rows, const Launch& launch, Mask where, int pass,
                                    Searcher& searcher) {
    if (launch.beginnings.records == nullptr || launch.beginnings.are_made != 0) {
      return;
    }
    // R0, which is the last constant, is the only one that a stop does not work out again.
    Real& last_constant = rows.at.constant[room_for<Model::constants> - 1];
    const Real own_constant = last_constant;
    const Int own_index = rows.index;
    const Int own_slot = rows.trajectories.slot;
    Real inputs[room_for<Model::inputs>];
    for (int i = 0; i < Model::inputs; ++i) {
      inputs[i] = rows.at.input[i];
    }
    for_each_lane(where & rows.at.running(), [&](int lane) {
      Scalar* record = record_of(rows, launch, lane);
      if (record[0] == static_cast<Scalar>(pass + 1)) {
        const auto copy = [](void* to, const void* from) { copy_word(from, to); };
        for_each_word(rows, lane, record, copy);
        set_lane(rows.trajectories.slot, lane, lane_of(own_slot, lane));
        for_each_saved(rows, launch, lane, record, copy);
      }
    });
    rows.index = own_index;
    last_constant = Model::has_r0 ? own_constant : last_constant;
    const Mask taken = rows.at.status == whole(at_fork);
    if (any(taken)) {
      rows.at.status = taken ? whole(not_computed) : rows.at.status;
      CarefulStep<Model, Method>::pass_fork(rows, launch, taken, inputs, searcher);
    }
  }

 private:
  static EPISWEEP_KERNEL void copy_word(const void* from, void* to) {
#ifdef __CUDACC__
    *static_cast<Scalar*>(to) = *static_cast<const Scalar*>(from);
#else
    *static_cast<Word*>(to) = *static_cast<const Word*>(from);
#endif
  }

  static EPISWEEP_KERNEL Scalar* record_of(const Rows& rows, const Launch& launch, int lane) {
    const U64 place = launch.beginnings.places[lane_of(rows.index, lane)];
    return static_cast<Scalar*>(launch.beginnings.records) +
           (place * team + member_in(lane)) * launch.beginnings.words;
  }

  /// Calls visit(ours, the record's) with the addresses of each.
  template <class Visit>
  static EPISWEEP_KERNEL void for_each_word(Rows& rows, int lane, Scalar* record, Visit visit) {
    rows.for_each_member(rows, [&](auto& member, auto& /*same*/) EPISWEEP_INLINED {
      char* bytes = reinterpret_cast<char*>(&member) + lane * sizeof(Scalar);
      constexpr U64 size = sizeof member;
      EPISWEEP_UNROLL
      for (U64 at = 0; at < size; at += sizeof(Real)) {
        visit(bytes + at, ++record);
      }
    });
  }

  template <class Visit>
  static EPISWEEP_KERNEL void for_each_saved(const Rows& rows, const Launch& launch, int lane,
                                             Scalar* record, Visit visit) {
    Scalar* next = record + 1 + row_words;
    rows.trajectories.for_each_value(launch, lane,
                                     static_cast<int>(lane_of(rows.trajectories.saved, lane)),
                                     [&](Scalar& value) { visit(&value, next++); });
  }
};

}  // namespace episweep::kernel
