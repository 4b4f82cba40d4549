// A model as a function, from rows of inputs to their outputs, for another program to call often.
#pragma once

#include <cstdint>
#include <span>

#include "host/run/audited_problem.hpp"

namespace episweep {

class RowFunction {
 public:
  /// `inputs` name parameters or initial values that the problem leaves alone.
  RowFunction(Problem problem, const Names& inputs, const Context& context);

  [[nodiscard]] const Problem& problem() const { return engine_.compiled->problem(); }

  /// It reads the caller's columns and fills the caller's room, and only the workers pass over all
  /// the rows. It warns of failed rows. Calls are audited each time that the rows so far have
  /// doubled, so that the audit costs little however small the calls are.
  void operator()(std::vector<InputColumn> columns, const SolutionRoom& room,
                  const Context& context);

 private:
  AuditedProblem engine_;
  std::uint64_t rows_ = 0;
  std::uint64_t next_audit_ = 1;
};

}  // namespace episweep
