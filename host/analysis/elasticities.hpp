// (p/y) dy/dp of each output y for each parameter p, at the points of a sweep.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "host/analysis/differences.hpp"
#include "host/engine/compiled_problem.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

class Elasticities {
 public:
  /// An array with more than `most_entries` changes as a whole.
  Elasticities(const Sweep& sweep, std::size_t most_entries, const Context& context);

  [[nodiscard]] const Names& parameters() const { return parameters_; }

  struct AtPoint {
    kernel::Status status = kernel::ok;
    std::vector<double> outputs;
    std::vector<std::vector<Elasticity>> found;  // [parameter][output]
  };

  /// Each row holds the inputs of the sweep's own problem.
  std::vector<AtPoint> at(std::span<const RowInputs> rows, const Context& context);

 private:
  /// The input that multiplies a parameter. If the baseline can have a value of its own for that,
  /// the next input does the same, but leaves the baseline alone.
  struct Factor {
    std::size_t parameter;
    std::size_t input;
    std::vector<std::size_t> sources;  // the sweep's inputs that give it another value there

    [[nodiscard]] std::size_t input_in(const RowInputs& row, const Problem& problem) const;
  };

  /// Some of the parameters.
  struct Part {
    std::vector<Factor> factors;
    std::unique_ptr<CompiledProblem> engine;
  };

  static void nudge(Part& part, double size, std::span<const RowInputs> rows,
                    std::vector<AtPoint>& points, const Context& context);

  Names parameters_;
  std::vector<Part> parts_;
};

}  // namespace episweep
