// Targets and costs: expressions of a problem's outputs and parameters, worked out for many rows.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "host/analysis/lazy_column.hpp"
#include "host/analysis/noise.hpp"
#include "host/design/draws.hpp"
#include "host/engine/solutions.hpp"
#include "host/model/binding.hpp"

namespace episweep {

/// Its columns are the problem's inputs, and then its outputs.
struct Formula {
  std::shared_ptr<const Graph> graph;
  NodeId root = 0;
  std::size_t inputs = 0;

  [[nodiscard]] bool uses_outputs() const;

  /// For rows that the caller has chosen. If it uses no outputs, they need not have been solved.
  [[nodiscard]] std::vector<double> of(std::span<const double> columns, std::size_t rows,
                                       const Solutions& solved) const;

  /// For the samples at a point. The results and the draws must outlive the values.
  [[nodiscard]] LazyColumn of(const ResultFile& results, const Draws& draws,
                              std::uint64_t point) const;

  struct Values {
    std::vector<double> values;
    std::vector<double> errors;  // how far the outputs' own could move each
  };

  /// For some rows of a result.
  [[nodiscard]] Values with_errors(const ResultFile& results, const Draws& draws, RowRange rows,
                                   std::span<const Noise> noises) const;
};

struct Goal {
  Formula margin;    // above 0 where the target is met, and the further the more clearly
  Formula is_known;  // NaN where a comparison has no number
  Names indices;     // of a target on an array, which has a goal for each label
  Names labels;
};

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
