// Exact gradients of a problem's outputs, by its inputs and by every piece of its paths.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/engine/compiled_problem.hpp"
#include "host/model/algebra/evaluator.hpp"

namespace episweep {

/// By some inputs, and by each path's value and slope on each segment. A slope turns about the
/// segment's start.
struct Gradient {
  std::vector<double> inputs;
  std::vector<double> values;  // [path][segment]
  std::vector<double> slopes;
};

class Gradients;

/// What is compiled for the gradients by these inputs, and by the paths.
Problem with_tangents(Problem problem, std::vector<std::size_t> inputs);

/// One solution with all its tangents. It lasts only while it is visited.
class Linearisation {
 public:
  /// Stands in for a watch's peak, as a smooth function of its highest values in the segments. It
  /// returns its value, and replaces those by its derivatives.
  using Softener = std::function<double(std::size_t watch, std::span<double> highest)>;

  [[nodiscard]] kernel::Status status() const { return status_; }

  /// Only of a solution that has ended well.
  std::vector<double> outputs(const Softener& soften = {});

  /// Of the sum of the outputs that were last asked for, each times its weight.
  [[nodiscard]] Gradient gradient(std::span<const double> weights) const;

 private:
  friend class Gradients;

  [[nodiscard]] const double* record(std::size_t row, std::size_t segment) const;

  const Gradients* owner_ = nullptr;
  std::span<const std::size_t> directions_;  // of its rows
  const double* words_ = nullptr;
  std::size_t row_words_ = 0;
  std::size_t segments_ = 0;
  kernel::Status status_ = kernel::ok;
  double first_output_ = 0;
  std::vector<double> ingredients_;
  std::vector<double> shares_;  // that each segment has in each peak
};

/// It takes a row for each state, each of the inputs, and each path's value and slope.
class Gradients {
 public:
  /// The problem needs an adaptive method. `rows` is about how many solutions a call has.
  Gradients(const Problem& problem, const std::vector<std::size_t>& inputs, std::uint64_t rows,
            const Context& context);

  struct Call {
    std::span<const RowInputs> rows;
    std::vector<double> knots = {0};        // the segments' starts, among which are all the pieces'
    std::vector<std::vector<Piece>> paths;  // in sets, with one for each of the problem's
    /// About how much each input may change, and then each path. None is asked of those with 0.
    std::vector<double> scales;
    std::optional<Solver> solver;  // for other tolerances
  };

  /// The workers visit the rows at once, in any order.
  using Visit = std::function<void(std::size_t row, Linearisation& solved)>;
  void solve(const Call& call, const Visit& visit, const Context& context);

  [[nodiscard]] const Solver& solver() const { return compiled_.problem().solver; }
  [[nodiscard]] const System& system() const { return compiled_.lowered().system; }
  [[nodiscard]] const Tangents& tangents() const { return system().tangents.value(); }

 private:
  friend class Linearisation;
  class Visitor;

  CompiledProblem compiled_;
  std::size_t readings_;
  Graph graph_;
  Evaluator values_;
  Evaluator slopes_;  // of the weighted sum, by each ingredient. The weights follow those
};

}  // namespace episweep
