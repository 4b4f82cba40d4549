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
  /// Some of the parameters, each with an input that multiplies it.
  struct Part {
    std::vector<std::size_t> parameters;
    std::unique_ptr<CompiledProblem> engine;
  };

  static void nudge(Part& part, double size, std::span<const RowInputs> rows,
                    std::vector<AtPoint>& points, const Context& context);

  Names parameters_;
  std::vector<Part> parts_;
};

}  // namespace episweep
