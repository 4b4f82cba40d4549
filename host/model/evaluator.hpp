// Evaluates some nodes of a graph on the host, for work that is too small to compile.
#pragma once

#include <span>
#include <vector>

#include "host/model/graph.hpp"

namespace episweep {

/// The graph must outlive it.
class Evaluator {
 public:
  Evaluator(const Graph& graph, NodeIds roots)
      : graph_(graph), roots_(std::move(roots)), order_(graph.needed_by(roots_)) {}

  [[nodiscard]] std::vector<double> operator()(std::span<const double> inputs,
                                               std::span<const double> states = {},
                                               double time = 0) const;

 private:
  const Graph& graph_;
  NodeIds roots_;
  NodeIds order_;
};

}  // namespace episweep
