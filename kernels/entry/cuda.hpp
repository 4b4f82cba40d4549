// Solves a batch on a GPU. A warp keeps a pool of rows in global memory, and a list of them for
// each kind of work. Its teams of threads, which for a small model are single threads, do one kind
// at a time, each on a row that it has taken from that list.
#pragma once

#include "kernels/draws/inputs.hpp"
#include "kernels/entry/scheduler.hpp"
#include "kernels/lanes/workspace.hpp"

namespace episweep::kernel {

EPISWEEP_KERNEL U32 thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

/// Each thread derives the parameters of one row from the row's index. This is a launch of its
/// own, so that a float32 solver holds no float64 arithmetic.
EPISWEEP_KERNEL void draw_on_device(const Design& design, U64 first_row, U32 rows, double* inputs) {
  const U32 row = thread_number();
  if (row >= rows) {
    return;
  }
  EPISWEEP_NEVER_UNROLL
  for (U32 i = 0; i < design.inputs; ++i) {
    if (design.rules[i].source != Source::host) {
      inputs[static_cast<U64>(i) * rows + row] = input_value(design, i, first_row + row);
    }
  }
}

/// Each thread copies one word of the tables to where the kernel reads them.
template <class Tables>
EPISWEEP_KERNEL void load_on_device(Tables& tables, const U32* words, U32 count) {
  if (thread_number() < count) {
    reinterpret_cast<U32*>(&tables)[thread_number()] = words[thread_number()];
  }
}

constexpr int warp_teams = warp_threads / team;

/// The shared memory that a block may take for the rows that its threads are working on.
#ifdef EPISWEEP_SHARED_BYTES
constexpr U64 shared_bytes_for_rows = EPISWEEP_SHARED_BYTES;
#else
constexpr U64 shared_bytes_for_rows = 0;
#endif

/// What a warp has in global memory, where it lasts from one launch to the next.
template <class Model, class Method>
struct WarpMemory {
  static constexpr int slots = (Method::has_lean_step ? 3 : 2) * warp_teams;

  Row<Model, Method> rows[slots][team];
  U8 lists[no_work][slots];
  int counts[no_work];
  int has_new_rows;
  Workspace workspace;
};

template <class Model, class Method>
constexpr U64 parked_bytes_a_thread =
    (sizeof(WarpMemory<Model, Method>) + warp_threads - 1) / warp_threads;

/// Every thread of a warp calls every method, and has the same value of every member.
template <class Model, class Method, int Pass>
class WarpPool {
 public:
  static constexpr int careful_cost = 4;

  EPISWEEP_KERNEL WarpPool(const Launch& launch, const Continuation& continuation)
      : launch_(launch),
        continuation_(continuation),
        memory_(static_cast<Memory*>(continuation.parked)[thread_number() / warp_threads]) {
    take_workspace(memory_.workspace);
    if (continuation.first == 0) {
      EPISWEEP_ALWAYS_UNROLL
      for (int work = 0; work < no_work; ++work) {
        counts_[work] = memory_.counts[work];
      }
      has_new_rows_ = memory_.has_new_rows != 0;
      return;
    }
    EPISWEEP_NEVER_UNROLL
    for (int slot = lane() / team; slot < Memory::slots; slot += warp_teams) {
      stored(slot).index = Rows::vacant;
      if (leads()) {
        memory_.lists[renewal][slot] = static_cast<U8>(slot);
      }
    }
    counts_[renewal] = Memory::slots;
    is_starting_ = true;
  }

  static EPISWEEP_KERNEL constexpr int width(Work work) {
    return work == lean_steps && !Method::has_lean_step ? 0 : warp_teams;
  }

  [[nodiscard]] EPISWEEP_KERNEL int waiting(Work work) const { return counts_[work]; }
  [[nodiscard]] EPISWEEP_KERNEL bool has_new_rows() const { return has_new_rows_; }

  [[nodiscard]] EPISWEEP_KERNEL bool may_go_on() const {
    return is_starting_ || spent_ < continuation_.budget;
  }

  EPISWEEP_KERNEL void run(Work work) {
    if (work == renewal) {
      renew();
    } else if (work == careful_steps) {
      take_steps<careful_steps, CarefulStepper>();
    } else if constexpr (Method::has_lean_step) {
      take_steps<lean_steps, LeanStepper>();
    }
  }

  /// For the next launch.
  EPISWEEP_KERNEL void park() {
    __syncwarp();
    if (lane() == 0) {
      EPISWEEP_ALWAYS_UNROLL
      for (int work = 0; work < no_work; ++work) {
        memory_.counts[work] = counts_[work];
      }
      memory_.has_new_rows = has_new_rows_ ? 1 : 0;
    }
  }

 private:
  using Rows = Row<Model, Method>;
  using Memory = WarpMemory<Model, Method>;

  static constexpr int no_slot = -1;

  /// To exchange rows takes a warp about as long as so many steps take one of its threads. A team
  /// soon wastes as much. Rows with fixed steps end together.
  static constexpr int idle_steps_of_an_exchange = Method::adaptive && team == 1 ? 16 : 0;

  struct CarefulStepper {
    EPISWEEP_KERNEL void take_up(const Rows* /*row*/, const Settings& /*settings*/) {}

    EPISWEEP_KERNEL void take(Rows* row, const Launch& launch, SearchAtOnce& at_once) {
      if constexpr (Model::strides) {
        Strides<Model, Method>::template take<1>(row, settings_of(launch));
      }
      CarefulStep<Model, Method>::take(*row, launch, at_once);
    }
  };

  using LeanStepper = LeanStep<Model>;

  /// Where the series need the registers, the row is best in shared memory, as every store to local
  /// memory goes on to the L2 cache. An odd stride gives each thread its own banks.
  static EPISWEEP_KERNEL Rows& working_row(Rows& own) {
    constexpr U64 words = (sizeof(Rows) + sizeof(U64) - 1) / sizeof(U64) | 1U;
    if constexpr (block_threads * words * sizeof(U64) <= shared_bytes_for_rows) {
      __shared__ U64 rows[block_threads][words];
      return *reinterpret_cast<Rows*>(rows[threadIdx.x]);
    } else {
      return own;
    }
  }

  static EPISWEEP_KERNEL int lane() { return static_cast<int>(threadIdx.x % warp_threads); }
  static EPISWEEP_KERNEL bool leads() { return member_in(0) == 0; }

  /// A bit for each team.
  static EPISWEEP_KERNEL U32 vote(bool yes) { return __ballot_sync(0xFFFFFFFF, yes && leads()); }

  /// This thread's share of the row in a slot.
  [[nodiscard]] EPISWEEP_KERNEL Rows& stored(int slot) const {
    return memory_.rows[slot][member_in(0)];
  }

  static EPISWEEP_KERNEL void copy(const Rows& from, Rows& to) {
    to.for_each_member(from, [](auto& ours, const auto& theirs) { ours = theirs; });
  }

  /// How many of the voters come before this team.
  static EPISWEEP_KERNEL int rank_among(U32 voters) {
    return __popc(voters & ((1U << (lane() - member_in(0))) - 1));
  }

  /// Gives a slot from a list to each team that wants one, as far as they go.
  template <Work Kind>
  EPISWEEP_KERNEL int take_slot(bool wants) {
    const U32 voters = vote(wants);
    const int place = counts_[Kind] - 1 - rank_among(voters);
    counts_[Kind] = larger(counts_[Kind] - __popc(voters), 0);
    // Other threads have written the list and its rows, and will write where this one reads.
    __syncwarp();
    const int slot = wants && place >= 0 ? memory_.lists[Kind][place] : no_slot;
    __syncwarp();
    return slot;
  }

  /// Stores the rows of the threads that are `leaving`, and lists each for the work it waits for.
  EPISWEEP_KERNEL void put_back(const Rows& row, int slot, bool leaving) {
    if (leaving) {
      copy(row, stored(slot));
    }
    EPISWEEP_ALWAYS_UNROLL
    for (int work = Method::has_lean_step ? lean_steps : careful_steps; work < no_work; ++work) {
      const bool joins = leaving && row.waits_for(static_cast<Work>(work));
      const U32 voters = vote(joins);
      if (joins && leads()) {
        memory_.lists[work][counts_[work] + rank_among(voters)] = static_cast<U8>(slot);
      }
      counts_[work] += __popc(voters);
    }
  }

  /// A row stays with its thread for as long as it and the warp go on with this work.
  template <Work Kind, class Stepper>
  EPISWEEP_KERNEL void take_steps() {
    Stepper stepper{};
    SearchAtOnce at_once;
    Rows own{};
    Rows& row = working_row(own);
    int slot = no_slot;
    bool goes_on = true;
    EPISWEEP_NEVER_UNROLL
    while (goes_on) {
      if (const int taken = take_slot<Kind>(slot == no_slot); taken != no_slot) {
        slot = taken;
        copy(stored(slot), row);
        stepper.take_up(&row, settings_of(launch_));
      }
      bool works = slot != no_slot;
      const U32 busy = vote(works);
      U32 staying = 0;
      int idle_steps = 0;
      EPISWEEP_NEVER_UNROLL
      do {
        keep_in_memory(row);
        if (works) {
          stepper.take(&row, launch_, at_once);
        }
        keep_in_memory(row);
        spent_ += Model::strides ? Strides<Model, Method>::steps : 1;
        works = works && row.waits_for(Kind);
        staying = vote(works);
        idle_steps += __popc(busy & ~staying);
      } while (staying != 0 && idle_steps <= idle_steps_of_an_exchange && may_go_on());
      // With no other rows waiting, the lanes that have fallen idle may as well stay so.
      const int left = counts_[Kind] + __popc(staying);
      goes_on = may_go_on() && left >= (has_new_rows_ ? warp_teams : __popc(busy) / 2 + 1);
      const bool leaving = slot != no_slot && !(goes_on && row.waits_for(Kind));
      put_back(row, slot, leaving);
      slot = leaving ? no_slot : slot;
    }
  }

  /// Finishes rows that have ended, and begins others in their slots. A team starts on the row of
  /// its own number, and after that takes the next that no team has.
  EPISWEEP_KERNEL void renew() {
    const int slot = take_slot<renewal>(true);
    Rows row{};
    Int index = Rows::vacant;
    bool again = false;
    if (slot != no_slot && stored(slot).index != Rows::vacant) {
      copy(stored(slot), row);
      again = row.must_begin_again();
      if (again) {
        index = row.index;
      } else {
        if constexpr (has_fork) {
          Beginnings<Model, Method>::keep(row, launch_, true, Pass);
        }
        row.finish(launch_, true);
      }
    }
    if (slot != no_slot && !again && has_new_rows_) {
      const U32 next = from_member(leads() ? claim_row() : 0, 0);
      index = next < launch_.rows ? static_cast<Int>(next) : Rows::vacant;
    }
    has_new_rows_ = has_new_rows_ && vote(index == Rows::vacant) == 0;
    is_starting_ = false;
    ++spent_;
    if (index != Rows::vacant) {
      row.begin(launch_, index, again);
      if constexpr (has_fork) {
        SearchAtOnce at_once;
        Beginnings<Model, Method>::take_up(row, launch_, !again, Pass, at_once);
      }
    }
    put_back(row, slot, index != Rows::vacant);
  }

  [[nodiscard]] EPISWEEP_KERNEL U32 claim_row() const {
    U32 next = is_starting_ ? thread_number() / team : next_free_row();
    while (next < launch_.rows && !claim<Pass>(launch_, next)) {
      next = next_free_row();
    }
    return next;
  }

  [[nodiscard]] EPISWEEP_KERNEL U32 next_free_row() const {
    return gridDim.x * blockDim.x / team + atomicAdd(&continuation_.counters[0], 1U);
  }

  const Launch& launch_;
  const Continuation& continuation_;
  Memory& memory_;
  int counts_[no_work] = {};
  bool has_new_rows_ = true;
  bool is_starting_ = false;
  U32 spent_ = 0;
};

/// When its budget of steps is spent a warp parks its rows, and the host launches again.
template <class Model, class Method, int Pass>
EPISWEEP_KERNEL void solve_on_device(const Launch& launch, const Continuation& continuation) {
  WarpPool<Model, Method, Pass> pool(launch, continuation);
  const bool finished = schedule(pool);
  pool.park();
  if (!finished && threadIdx.x % warp_threads == 0) {
    atomicAdd(&continuation.counters[1], U32{warp_threads});
  }
}

}  // namespace episweep::kernel
