// Solves a batch on one CPU thread. Each kind of work has vectors of its own, and the rows that
// wait for it are swapped into their lanes.
#pragma once

#include "kernels/entry/peak_queue.hpp"
#include "kernels/entry/scheduler.hpp"

namespace episweep::kernel {

/// How many rows a vector holds.
constexpr int rows_a_vector = lanes / team;
static_assert(team == 1 || team == lanes);

/// A bit for each of them that is set.
EPISWEEP_KERNEL U32 row_bits(Mask mask) { return lane_bits(mask) & ((1U << rows_a_vector) - 1); }

/// Exchanges one row of a struct of lane values with one of another.
template <class Values>
EPISWEEP_KERNEL void swap_rows(Values& first, int row, Values& second, int other) {
#ifdef EPISWEEP_TEAM
  using Part [[gnu::may_alias]] = Int;
#else
  using Part = Word;
#endif
  Part* ours = reinterpret_cast<Part*>(&first) + row;
  Part* theirs = reinterpret_cast<Part*>(&second) + other;
  constexpr U64 bytes = sizeof(Values);
  EPISWEEP_UNROLL
  for (U64 part = 0; part < bytes / sizeof(Part); part += rows_a_vector) {
    const Part kept = ours[part];
    ours[part] = theirs[part];
    theirs[part] = kept;
  }
}

template <class Model, class Method, int Pass>
class LanePool {
 public:
  static constexpr int careful_cost = 1;

  LanePool(const Launch& launch, const int* stop) : launch_(launch), stop_(stop) {
    for (int vector = 0; vector < vectors; ++vector) {
      rows_[vector].at.status = whole(ok);
      rows_[vector].index = whole(Rows::vacant);
    }
    waiting_[renewal] = slots(0, vectors);
  }

  static constexpr int width(Work work) {
    return (first_vector[work + 1] - first_vector[work]) * rows_a_vector;
  }

  [[nodiscard]] EPISWEEP_KERNEL int waiting(Work work) const {
    return __builtin_popcountll(waiting_[work] & occupied_);
  }

  [[nodiscard]] EPISWEEP_KERNEL bool has_new_rows() const { return next_ < launch_.rows; }

  [[nodiscard]] EPISWEEP_KERNEL bool may_go_on() const {
    return __atomic_load_n(stop_, __ATOMIC_RELAXED) == 0;
  }

  EPISWEEP_KERNEL void run(Work work) {
    if (work == renewal) {
      renew(vector_to_renew());
      return;
    }
    gather(work);
    const int first = first_vector[work];
    if (work == careful_steps) {
      take_careful_steps(rows_ + first, waiting_[work] >> (first * rows_a_vector),
                         steps_between_looks);
    } else if constexpr (Method::has_lean_step) {
      take_lean_steps();
    }
    for (int vector = first; vector < first_vector[work + 1]; ++vector) {
      note_waiting(vector);
    }
  }

 private:
  using Rows = Row<Model, Method>;
  using Slots = U64;  // a bit for each row of each vector

  /// A small step is one long chain of operations that each wait for the last, so several vectors
  /// of rows take turns, and the processor overlaps them.
  static constexpr int careful_vectors = Model::interleaved;
  static constexpr int lean_vectors = Method::has_lean_step ? parts : 0;
  static constexpr int vectors = lean_vectors + careful_vectors + 1;
  static constexpr int first_vector[no_work + 1] = {0, lean_vectors, vectors - 1,
                                                    vectors};  // of each work
  static constexpr int steps_between_looks = 64;               // at the request to stop

  static constexpr Slots slots(int first, int end) {
    return ((Slots{1} << ((end - first) * rows_a_vector)) - 1) << (first * rows_a_vector);
  }

  static constexpr Slots home_of(Work work) {
    return slots(first_vector[work], first_vector[work + 1]);
  }

  EPISWEEP_RARE void note_waiting(int vector) {
    EPISWEEP_ALWAYS_UNROLL
    for (int work = 0; work < no_work; ++work) {
      const Slots own = row_bits(rows_[vector].waits_for(static_cast<Work>(work)));
      waiting_[work] =
          (waiting_[work] & ~slots(vector, vector + 1)) | (own << (vector * rows_a_vector));
    }
  }

  /// Fills the vectors of a work with the rows that wait for it. A careful step moves every lane,
  /// so if its rows are too few the rest are made vacant. The other kinds are then short of rows
  /// too, which leaves room for them elsewhere.
  EPISWEEP_KERNEL void gather(Work work) {
    const Slots home = home_of(work);
    const auto wanted = [&] {
      return has_new_rows() ? waiting_[work] : waiting_[work] & occupied_;
    };
    for (Slots others = home & ~wanted(); others != 0; others &= others - 1) {
      const int slot = __builtin_ctzll(others);
      const Work its = work_of(slot);
      Slots coming = wanted() & ~home;
      if (coming == 0 && work == careful_steps && (occupied_ >> slot) % 2 != 0) {
        coming = slots(0, vectors) & ~occupied_ & ~home;
      }
      if (coming != 0) {
        swap(slot, __builtin_ctzll((coming & home_of(its)) != 0 ? coming & home_of(its) : coming));
      }
    }
  }

  [[nodiscard]] EPISWEEP_KERNEL Work work_of(int slot) const {
    const auto is = [&](Work work) { return (waiting_[work] >> slot) % 2 != 0; };
    return is(renewal) ? renewal : (is(careful_steps) ? careful_steps : lean_steps);
  }

  EPISWEEP_RARE void swap(int slot, int other) {
    Rows& here = rows_[slot / rows_a_vector];
    Rows& there = rows_[other / rows_a_vector];
    candidates_.exchange({&here.reductions, slot % rows_a_vector},
                         {&there.reductions, other % rows_a_vector});
    here.for_each_member(there, [&](auto& ours, auto& theirs) EPISWEEP_INLINED {
      swap_rows(ours, slot % rows_a_vector, theirs, other % rows_a_vector);
    });
    const auto exchange = [&](Slots& bits) {
      const Slots differ = ((bits >> slot) ^ (bits >> other)) % 2;
      bits ^= (differ << slot) | (differ << other);
    };
    exchange(occupied_);
    for (Slots& bits : waiting_) {
      exchange(bits);
    }
  }

  /// Until a row ends, or is declined. Like the next function it is not inlined, so that the
  /// compiler lays out the stack for it alone, which makes its instructions shorter.
  EPISWEEP_CALLED void take_lean_steps() {
    // A copy whose address nothing takes, so that stores cannot seem to change it.
    const Launch launch = launch_;
    LeanStep<Model> step;
    step.take_up(rows_, settings_of(launch));
    int steps_left = steps_between_looks;
    do {
      forget_loads();
    } while (!step.take(rows_, launch, candidates_) && --steps_left > 0);
  }

  /// Until one of the rows in `begun` ends, or may go on with lean steps.
  EPISWEEP_CALLED void take_careful_steps(Rows* rows, Slots begun, int steps_left) {
    const Launch launch = launch_;
    begun &= slots(0, careful_vectors);
    do {
      forget_loads();
      if constexpr (Model::strides) {
        Strides<Model, Method>::template take<careful_vectors>(rows, settings_of(launch));
      }
      EPISWEEP_NEVER_UNROLL
      for (int vector = 0; vector < careful_vectors; ++vector) {
        CarefulStep<Model, Method>::take(rows[vector], launch, candidates_);
      }
    } while (--steps_left > 0 && still_waiting<careful_vectors>(rows, careful_steps) == begun);
  }

  template <int Count>
  static EPISWEEP_KERNEL Slots still_waiting(const Rows* rows, Work work) {
    Slots bits = 0;
    EPISWEEP_ALWAYS_UNROLL
    for (int vector = 0; vector < Count; ++vector) {
      bits |= Slots{row_bits(rows[vector].waits_for(work))} << (vector * rows_a_vector);
    }
    return bits;
  }

  /// One whose rows have all ended, as those of fixed steps do together, needs no swaps.
  EPISWEEP_KERNEL int vector_to_renew() {
    for (int vector = 0; vector < vectors; ++vector) {
      const Slots own = slots(vector, vector + 1);
      if ((waiting_[renewal] & own) == own && (has_new_rows() || (occupied_ & own) != 0)) {
        return vector;
      }
    }
    gather(renewal);
    return first_vector[renewal];
  }

  /// Finishes a vector of rows that have ended, and begins others in their lanes.
  EPISWEEP_RARE void renew(int vector) {
    Rows& rows = rows_[vector];
    const Mask ended = rows.index != whole(Rows::vacant);
    const Mask again = ended & rows.must_begin_again();
    candidates_.settle(rows.reductions, ended);
    if (any(ended & !again)) {
      if constexpr (has_fork) {
        Beginnings<Model, Method>::keep(rows, launch_, ended & !again, Pass);
      }
      rows.finish(launch_, ended & !again);
    }
    Int chosen = rows.index;
    for_each_lane(
        !again, [&](int lane) { chosen[lane] = member_in(lane) == 0 ? claim_next() : chosen[0]; });
    const Slots begun = row_bits(chosen != whole(Rows::vacant));
    occupied_ = (occupied_ & ~slots(vector, vector + 1)) | (begun << (vector * rows_a_vector));
    rows.index = chosen;
    if (begun != 0) {
      rows.begin(launch_, chosen, again);
      if constexpr (has_fork) {
        Beginnings<Model, Method>::take_up(rows, launch_, !again, Pass, candidates_);
      }
      // The first step is always checked, and may take a second attempt. New rows take it together.
      const auto is_at_start = [&] {
        return still_waiting<1>(&rows, careful_steps) == begun && !any(rows.at.clock > real(0));
      };
      for (int attempt = 0; Method::adaptive && attempt < 2 && is_at_start(); ++attempt) {
        take_careful_steps(&rows, begun, 1);
      }
    }
    note_waiting(vector);
  }

  EPISWEEP_KERNEL ScalarInt claim_next() {
    for (; next_ < launch_.rows; ++next_) {
      if (claim<Pass>(launch_, next_)) {
        return next_++;
      }
    }
    return Rows::vacant;
  }

  Rows rows_[vectors]{};
  PeakQueue<Model, Method::degree> candidates_;
  Slots waiting_[no_work]{};  // for each work; a vacant lane waits for renewal
  Slots occupied_ = 0;
  const Launch& launch_;
  const int* stop_;
  U32 next_ = 0;
};

/// Returns false if `stop` was raised before the batch was done.
template <class Model, class Method, int Pass>
EPISWEEP_CALLED bool solve_on_thread(const Launch& launch, const int* stop) {
  LanePool<Model, Method, Pass> pool(launch, stop);
  return schedule(pool);
}

/// Writes the differential transform of the batch's first row at its start, as [state][order + 1].
template <class Model, class Method>
void write_transform(const Launch& launch, Scalar* terms) {
  using Rows = Row<Model, Method>;
  Rows row;
  row.begin(launch, lane_numbers() == 0 ? whole(0) : whole(Rows::vacant), nowhere());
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
