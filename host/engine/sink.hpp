// Where the engine delivers what it has solved.
#pragma once

#include "host/backend/batch.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/support/context.hpp"

namespace episweep {

/// What solved a batch. Rows are the same to the bit wherever these are the same.
struct SolvedBy {
  Target target;
  int order;
  int wide_order;

  static SolvedBy of(const KernelPlan& plan) { return {plan.target, plan.order, plan.wide_order}; }
};

class Sink {
 public:
  Sink() = default;
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  virtual ~Sink() = default;

  /// The workers call it at once, in any order, with whole blocks. The batch lasts only for the
  /// call, and has no memory if its rows were added up where they were solved.
  virtual void accept(const Batch& batch, SolvedBy solved_by) = 0;

  /// A sink that wants only sums has a plan for them, and takes those that a GPU has made.
  [[nodiscard]] virtual const SummaryPlan* summary_plan() const { return nullptr; }
  virtual void accept_sums(std::uint64_t /*point*/, const PointSums& /*sums*/,
                           SolvedBy /*solved_by*/) {}

  /// The caller's own thread calls it every few milliseconds while it waits for the workers.
  virtual void attend() {}
};

}  // namespace episweep
