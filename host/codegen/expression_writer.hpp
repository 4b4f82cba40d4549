// Writes graph nodes as C++, and gathers what can be computed once a row.
#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "host/model/graph.hpp"
#include "host/support/text.hpp"
#include "host/sweep/solver.hpp"

namespace episweep {

/// Statements, and then an expression for each root.
struct Code {
  Names statements;
  Names values;
};

/// The code reads inputs from `in`, row constants from `c`, the time from `t` and states from `y`.
class ExpressionWriter {
 public:
  ExpressionWriter(const Graph& graph, Precision precision)
      : graph_(graph), precision_(precision) {}

  [[nodiscard]] std::string literal(double value) const;

  /// For a node that is fixed in time: a literal, or a row constant.
  std::string fixed(NodeId id);

  /// For use during the solve.
  Code moving(const NodeIds& roots);

  /// Without the row constants, so from the inputs.
  Code at_start(const NodeIds& roots);

  [[nodiscard]] const NodeIds& row_constants() const { return row_constants_; }

 private:
  Code write(const NodeIds& roots, Varies computed);

  const Graph& graph_;
  Precision precision_;
  NodeIds row_constants_;
  std::map<NodeId, std::size_t> slots_;
};

/// -x, without a double minus.
std::string negated(const std::string& operand);

}  // namespace episweep
