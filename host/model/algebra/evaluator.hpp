// Evaluates some nodes of a graph on the host, for work that is too small to compile.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// The graph must outlive it.
class Evaluator {
 public:
  Evaluator(const Graph& graph, NodeIds roots)
      : graph_(graph), roots_(std::move(roots)), order_(graph.needed_by(roots_)) {}

  [[nodiscard]] std::vector<double> operator()(std::span<const double> inputs,
                                               std::span<const double> states = {},
                                               double time = 0) const;

  /// Writes an input's value in every row.
  using ColumnReader = std::function<void(std::size_t input, double* values)>;

  /// For many rows at once, as [root][row]. The roots may depend on nothing but inputs.
  [[nodiscard]] std::vector<std::vector<double>> of_columns(std::size_t rows,
                                                            const ColumnReader& read) const;

 private:
  const Graph& graph_;
  NodeIds roots_;
  NodeIds order_;
};

}  // namespace episweep
