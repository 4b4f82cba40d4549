// Writes graph nodes as C++, and gathers what can be computed once a row.
#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "host/codegen/loop_writer.hpp"
#include "host/model/algebra/graph.hpp"
#include "host/problem/solver.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// Statements, and then an expression for each root.
struct Code {
  Names statements;
  Names values;
};

/// The code reads inputs from `in`, row constants from `c`, the time from `t` and states from `y`.
class ExpressionWriter {
 public:
  /// With `loops`, the statements keep their values in the array `v`, and must go through
  /// LoopWriter::reordered.
  ExpressionWriter(const Graph& graph, Precision precision, KernelTables& tables,
                   LoopWriter* loops = nullptr)
      : graph_(graph), precision_(precision), tables_(tables), loops_(loops) {}

  [[nodiscard]] std::string literal(double value) const;

  /// For a node that is fixed in time: a literal, a number in the tables, or a row constant.
  std::string fixed(NodeId id);

  /// For use during the solve.
  Code moving(const NodeIds& roots);

  /// Without the row constants, so from the inputs.
  Code at_start(const NodeIds& roots);

  /// The same two, for statements that stay together in a block of their own.
  Code moving_in_block(const NodeIds& roots);
  Code at_start_in_block(const NodeIds& roots);

  [[nodiscard]] LoopWriter* loops() const { return loops_; }
  [[nodiscard]] const NodeIds& row_constants() const { return row_constants_; }

 private:
  Code write(const NodeIds& roots, Varies computed, LoopWriter* loops);

  const Graph& graph_;
  Precision precision_;
  KernelTables& tables_;
  LoopWriter* loops_;
  std::map<NodeId, std::size_t> numbers_;
  NodeIds row_constants_;
  std::map<NodeId, std::size_t> slots_;
};

/// -x, without a double minus.
std::string negated(const std::string& operand);

}  // namespace episweep
