// The values of baseline(x). The engine solves the baseline's rows for each batch first, and hands
// their results to the problem's kernel as inputs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "host/engine/compiled_problem.hpp"

namespace episweep {

/// For one call of the engine. Where the rows are a design's and memory allows, it keeps what it
/// has solved, for the other rows that have the same baseline.
class BaselineRows {
 public:
  /// `solver` is the compiled `baseline_problem`. All must outlive this.
  BaselineRows(const LoweredProblem& lowered, CompiledProblem& solver, const RowSource& source,
               const SolveOptions& options);

  /// `inputs` is [input][row], and it writes the last of them. Several threads may call it at once.
  void complete(double* inputs, RowRange rows, const Context& context);

  [[nodiscard]] bool has_failed() const { return has_failed_; }

 private:
  /// The values of these of a batch's rows, as [value][row].
  std::vector<std::vector<double>> solved(std::span<const double> inputs, std::size_t rows,
                                          std::span<const std::size_t> wanted,
                                          const Context& context);

  const std::vector<Input>& inputs_;
  std::size_t first_value_;  // among the kernel's inputs
  std::size_t values_;
  CompiledProblem& solver_;
  SolveOptions options_;
  const Design* design_ = nullptr;  // null if nothing is kept
  std::mutex mutex_;
  std::vector<bool> is_kept_;
  std::vector<double> kept_;  // [baseline row][value]
  bool has_failed_ = false;
};

}  // namespace episweep
