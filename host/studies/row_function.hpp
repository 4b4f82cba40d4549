// A model as a function, from rows of inputs to their outputs, for another program to call often.
#pragma once

#include <cstdint>
#include <span>

#include "host/run/audited_sweep.hpp"

namespace episweep {

class RowFunction {
 public:
  /// The function's inputs are those that the sweep samples. Their distributions are not used.
  RowFunction(Sweep sweep, const Context& context);

  [[nodiscard]] const Sweep& sweep() const { return engine_.compiled->sweep(); }

  /// `columns` is [input][row]. It warns of failed rows. Calls are audited each time that the rows
  /// so far have doubled, so that the audit costs little however small the calls are.
  Solutions operator()(std::span<const double> columns, std::size_t rows, const Context& context);

 private:
  AuditedSweep engine_;
  std::uint64_t rows_ = 0;
  std::uint64_t next_audit_ = 1;
};

}  // namespace episweep
