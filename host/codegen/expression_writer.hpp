// Writes graph nodes as statements on arrays. A small model's arrays each have one element.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "host/codegen/arrays/layout.hpp"
#include "host/codegen/arrays/loop.hpp"
#include "host/codegen/constants.hpp"

namespace episweep {

/// A statement for each element of some arrays of nodes, which are of one length.
struct Result {
  std::vector<Items> values;
  std::function<std::string(Loop& loop, const Names& values)> statement;
};

using Results = std::vector<Result>;

/// Statements that put the node of each item in its place in the array.
Results assigned(const Packing& packing, const NodeIds& nodes, const std::string& array);

/// The same for the items that have like expressions, and that are computed one at a time. Which of
/// them it is, the variable `i` says.
struct Turns {
  Items items;
  Names statements;
  Names values;
};

/// The code reads inputs from `in`, row constants from `c`, the time from `t` and states from `y`.
class ExpressionWriter {
 public:
  struct Options {
    const Packing* states = nullptr;  // if they are not the layout's
    bool all_finite = false;          // whether a row fails anyway if an operand is not
  };

  ExpressionWriter(const LoweredProblem& lowered, const Layout& layout, KernelTables& tables);

  /// For use during the solve.
  Names moving(const Results& results, Options options);
  Names moving(const Results& results) { return moving(results, {}); }

  /// Without the row constants, so from the inputs.
  Names at_start(const Results& results);

  /// Each block is a list of roots. Only those that follow each other share code if `in_order`.
  std::vector<Turns> in_turns(const std::vector<NodeIds>& blocks, Varies computed, bool in_order);

  /// Statements that set the entries of a matrix that are not always zero. `entries` is by rows,
  /// and `form` makes each value.
  [[nodiscard]] Results entries(
      std::span<const NodeId> entries, const Packing& rows, const Packing& columns,
      const std::string& matrix,
      const std::function<std::string(const std::string&)>& form = {}) const;

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Constants& constants() { return constants_; }
  [[nodiscard]] KernelTables& tables() const { return tables_; }

 private:
  class Body;

  [[nodiscard]] bool is_given(NodeId id, Varies computed) const;

  /// Where leaves of this kind are kept, unless there is only one.
  [[nodiscard]] std::optional<Space> space_of(Op leaf, const Packing* states) const;

  const Graph& graph_;
  const Layout& layout_;
  KernelTables& tables_;
  Constants constants_;
  Packing resting_;
};

/// Of the time, of the end of a window, or of R0.
std::string text_of_lone_leaf(Op leaf);

}  // namespace episweep
