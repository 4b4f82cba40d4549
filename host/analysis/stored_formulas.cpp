#include "host/analysis/stored_formulas.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "host/model/algebra/evaluator.hpp"

namespace episweep {
namespace {

void read_means(const ResultFile& results, std::size_t column, RowRange rows, double* values) {
  const std::uint64_t samples = results.description().samples;
  for (std::uint64_t row = rows.first; row < rows.end();) {
    const std::uint64_t count = std::min(samples - row % samples, rows.end() - row);
    const RowRange mean{static_cast<std::size_t>(Statistic::mean), 1};
    values = std::fill_n(values, count, results.read_point(column, row / samples, mean)[0]);
    row += count;
  }
}

/// `revise` may change each output's values before they are used.
std::vector<double> stored_values(
    const Formula& formula, const ResultFile& results, const Draws& draws, RowRange rows,
    const std::function<void(std::size_t output, std::span<double> values)>& revise = {}) {
  const std::vector<std::size_t> outputs = results.description().columns_of(Role::output);
  const auto fill = [&](std::size_t column, double* values) {
    if (column < formula.inputs) {
      draws.fill_column(column, rows, values);
      return;
    }
    const std::size_t output = column - formula.inputs;
    results.description().has_rows ? results.read_into(outputs[output], rows, values)
                                   : read_means(results, outputs[output], rows, values);
    if (revise) {
      revise(output, {values, rows.count});
    }
  };
  return Evaluator(*formula.graph, {formula.root}).of_columns(rows.count, fill)[0];
}

}  // namespace

LazyColumn samples_of(const Formula& formula, const ResultFile& results, const Draws& draws,
                      std::uint64_t point) {
  results.description().need_rows("this");
  const std::uint64_t samples = results.description().samples;
  const auto read = [formula, &results, &draws, first = point * samples](RowRange part,
                                                                         double* numbers) {
    std::ranges::copy(stored_values(formula, results, draws, {first + part.first, part.count}),
                      numbers);
  };
  return {samples, read};
}

LazyColumn margins_of(const Goal& goal, const ResultFile& results, const Draws& draws,
                      std::uint64_t point) {
  if (results.description().has_rows || !goal.listed) {
    return samples_of(goal.margin, results, draws, point);
  }
  const std::vector<std::size_t> columns = results.description().columns_of(Role::target);
  return summarised(results, columns.at(static_cast<std::size_t>(GoalOutput::margin)), point,
                    *goal.listed);
}

bool follows_from_means(const Formula& formula, const Design& design) {
  const std::size_t first_sampled = design.scenario_inputs().size() + design.grid.size();
  const Graph& graph = *formula.graph;
  const auto is_sampled = [&](NodeId id) {
    return graph[id].op == Op::input && graph[id].index >= first_sampled &&
           graph[id].index < formula.inputs;
  };
  return formula.is_linear_from(formula.inputs) &&
         std::ranges::none_of(graph.needed_by(NodeIds{formula.root}), is_sampled);
}

/// Each output is moved by its error: all upwards, and then by each bit of its place, so that any
/// two also move apart.
FormulaValues values_with_errors(const Formula& formula, const ResultFile& results,
                                 const Draws& draws, RowRange rows, std::span<const Noise> noises) {
  FormulaValues found{stored_values(formula, results, draws, rows),
                      std::vector<double>(rows.count)};
  const std::size_t outputs = formula.outputs().size();
  for (std::size_t bit = 0; bit < outputs; bit = std::max<std::size_t>(2 * bit, 1)) {
    std::size_t place = 0;
    const std::vector<double> moved = stored_values(
        formula, results, draws, rows, [&](std::size_t output, std::span<double> values) {
          const double sign = (place++ & bit) == 0 ? 1 : -1;
          for (double& y : values) {
            y += sign * noises[output].error_of(y);
          }
        });
    for (std::size_t i = 0; i < rows.count; ++i) {
      const double change = std::abs(moved[i] - found.values[i]);
      found.errors[i] = std::max(found.errors[i], std::isfinite(change) ? change : 0);
    }
  }
  return found;
}

}  // namespace episweep
