// Evaluates some nodes of a graph on the host, for work that is too small to compile.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

class Evaluator {
 public:
  Evaluator(const Graph& graph, NodeIds roots);

  [[nodiscard]] std::vector<double> operator()(std::span<const double> inputs,
                                               std::span<const double> states = {},
                                               double time = 0) const;

  /// Writes an input's value in every row.
  using ColumnReader = std::function<void(std::size_t input, double* values)>;

  /// For many rows at once, as [root][row]. The roots may depend on nothing but inputs.
  [[nodiscard]] std::vector<std::vector<double>> of_columns(std::size_t rows,
                                                            const ColumnReader& read) const;

 private:
  /// A node, whose operands are places among the steps.
  struct Step {
    Node node;
    double (*value)(double a, double b);
  };

  std::vector<Step> steps_;
  NodeIds roots_;  // places too
};

}  // namespace episweep
