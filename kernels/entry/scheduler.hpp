// Shares a CPU thread's vectors, or a GPU's warp, among the kinds of work that rows wait for.
//
// A pool holds as many rows as all its kinds of work can take at once. So, while the batch has new
// rows, some kind always has enough of them waiting to fill every lane. A pool has:
//   width(work)     how many rows that work takes at once; 0 if the method has no such work
//   careful_cost    how many idle lanes of a lean step cost as much as one of a careful step
//   waiting(work)   how many wait for it
//   has_new_rows()  whether the batch may have rows that no one has begun
//   may_go_on()     false once it must give way, to Ctrl-C or to a GPU's watchdog
//   run(work)       does that work for a while
#pragma once

#include "kernels/rows/careful_step.hpp"
#include "kernels/rows/strides.hpp"

namespace episweep::kernel {

template <class Pool>
EPISWEEP_KERNEL Work next_work(const Pool& pool) {
  constexpr int lean_width = Pool::width(lean_steps);
  constexpr int careful_width = Pool::width(careful_steps);
  const int lean = lean_width > 0 ? pool.waiting(lean_steps) : 0;
  if (lean_width > 0 && lean >= lean_width) {
    return lean_steps;
  }
  const int careful = pool.waiting(careful_steps);
  if (careful >= careful_width) {
    return careful_steps;
  }
  const int ended = pool.waiting(renewal);
  if (pool.has_new_rows() || ended >= Pool::width(renewal)) {
    return renewal;
  }
  if (lean + careful == 0) {
    return ended > 0 ? renewal : no_work;
  }
  // The batch is running out, and the kind whose lanes are the fuller for their cost goes first.
  return Pool::careful_cost * lean * careful_width > careful * lean_width ? lean_steps
                                                                          : careful_steps;
}

/// Returns whether the pool has finished its share of the batch.
template <class Pool>
EPISWEEP_KERNEL bool schedule(Pool& pool) {
  EPISWEEP_NEVER_UNROLL
  for (Work work{}; (work = next_work(pool)) != no_work; pool.run(work)) {
    if (!pool.may_go_on()) {
      return false;
    }
  }
  return true;
}

}  // namespace episweep::kernel
