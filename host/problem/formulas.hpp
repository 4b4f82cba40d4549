// Targets and costs: expressions of a problem's outputs and parameters, worked out for many rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "host/model/binding.hpp"
#include "host/problem/problem.hpp"

namespace episweep {

/// Its columns are the problem's inputs, and then its outputs.
struct Formula {
  std::shared_ptr<const Graph> graph;
  NodeId root = 0;
  std::size_t inputs = 0;

  /// The places of those that it reads, in the order that it does.
  [[nodiscard]] std::vector<std::size_t> outputs() const;
  [[nodiscard]] bool uses_outputs() const { return !outputs().empty(); }

  /// Whether it is a sum of multiples of some columns, in which nothing else depends on those.
  [[nodiscard]] bool is_linear_from(std::size_t first_column) const;

  /// For rows that the caller has chosen. If it uses no outputs, they need not have been solved.
  [[nodiscard]] std::vector<double> of(std::span<const double> columns, std::size_t rows,
                                       const std::vector<std::vector<double>>& solved) const;

  /// Builds it in a system's graph, from the nodes of the outputs. `tiny` is the least positive
  /// number that the kernel does not take for zero.
  NodeId build_in(Graph& other, const NodeIds& outputs, double tiny) const;
};

struct Goal {
  Formula margin;    // above 0 where the target is met, and the further the more clearly
  Formula is_known;  // NaN where a comparison has no number
  Names indices;     // of a target on an array, which has a goal for each label
  Names labels;
  std::optional<std::size_t> listed;  // its place among the goals that a result without rows keeps
};

/// A kernel works these out for each goal, as further outputs: 1 or 0 for whether it is met, the
/// same for whether a comparison has no number, and the margin.
enum class GoalOutput : std::uint8_t { is_met, is_unknown, margin };
constexpr std::size_t outputs_a_goal = 3;
void add_goal_outputs(const Goal& goal, Problem& problem);

/// An output's exact name wins over anything else that a text could mean.
class FormulaReader {
 public:
  /// With `may_add_outputs`, a reduction such as peak(I) that the problem lacks is added to it.
  FormulaReader(Problem& problem, bool may_add_outputs);

  Formula number(const Span& text);
  std::vector<Goal> goals(const Span& text);

  /// One that is met where all of those are.
  Goal joint_goal(const Span& text);

 private:
  [[nodiscard]] std::optional<Syntax> plain_comparison(const Span& text) const;
  [[nodiscard]] Syntax parsed(const Span& text) const;
  void add_subscripts(Syntax& syntax) const;
  std::optional<NodeId> named(const Syntax& name);
  std::optional<NodeId> reduced(const Syntax& call);
  NodeId margin_of(const Syntax& condition, bool negated, NodeId& known);

  Problem& problem_;
  bool may_add_outputs_;
  std::size_t inputs_;
  std::shared_ptr<Graph> graph_ = std::make_shared<Graph>();
  Binding binding_;
};

}  // namespace episweep
