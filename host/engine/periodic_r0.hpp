// R0 of a periodic model. It takes many solves of one period, so the engine works it out for each
// batch of rows first, and hands it to the problem's kernel as an input.
#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>

#include "host/codegen/kernel_plan.hpp"
#include "host/support/context.hpp"

namespace episweep {

class PeriodicR0 {
 public:
  /// Fails if the model cannot be periodic. The problem must outlive this.
  PeriodicR0(const LoweredProblem& lowered, OptimizeFor goal, const Context& context);
  PeriodicR0(const PeriodicR0&) = delete;
  PeriodicR0& operator=(const PeriodicR0&) = delete;
  ~PeriodicR0();

  /// `inputs` is [input][row]. After the problem's own inputs, it writes R0 for each period, or NaN
  /// where there is none. It returns the reasons for those. Several threads may call it at once.
  std::set<std::string> complete(double* inputs, std::size_t rows, const Context& context);

  /// The rows that follow differ from this one so little that the first order in the difference is
  /// enough. They then cost a solve each, and not one for each infected state. Null ends that.
  void keep_near(const std::vector<double>* row, const Context& context);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace episweep
