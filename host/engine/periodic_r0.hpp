// R0 of a periodic model. It takes many solves of one period, so the engine works it out for each
// batch of rows first, and hands it to the sweep's kernel as an input.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "host/codegen/kernel_plan.hpp"
#include "host/support/context.hpp"

namespace episweep {

class PeriodicR0 {
 public:
  /// Fails if the model cannot be periodic. The sweep must outlive this.
  PeriodicR0(const LoweredSweep& lowered, OptimizeFor goal, const Context& context);
  PeriodicR0(const PeriodicR0&) = delete;
  PeriodicR0& operator=(const PeriodicR0&) = delete;
  ~PeriodicR0();

  /// `inputs` is [input][row]. After the sweep's own inputs, it writes R0 for each period, or NaN
  /// where there is none. Several threads may call it at once.
  void complete(double* inputs, std::size_t rows, const Context& context);

  /// Why rows have had no R0 so far, each reason once.
  [[nodiscard]] Names obstacles() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace episweep
