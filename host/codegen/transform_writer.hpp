// Writes the recurrences as C++, in calls to kernels/series.hpp.
#pragma once

#include <map>

#include "host/codegen/arrays/series_arrays.hpp"
#include "host/codegen/expression_writer.hpp"

namespace episweep {

/// The code reads and writes term k of pack i as x[i][k].
class TransformWriter {
 public:
  TransformWriter(const LoweredProblem& lowered, const SeriesArrays& arrays,
                  ExpressionWriter& expressions)
      : graph_(lowered.system.graph),
        leading_(lowered.recurrences.leading),
        arrays_(arrays),
        expressions_(expressions),
        terms_{arrays.packing(), "x[", "][k]"} {}

  /// Term k of every intermediate series, then term k + 1 of the states.
  Names transform();

  /// Term k of each watched expression, into out[], from term k of pack i as x(i).
  Names watched_terms();

  /// Those of `transform`'s stages that are the product of a matrix, and how many there are in all.
  [[nodiscard]] const Items& products() const { return products_; }
  [[nodiscard]] std::size_t stages() const { return stages_; }

  /// How many packs of reciprocals `transform` keeps.
  [[nodiscard]] std::size_t inverses() const { return inverse_packs_; }

 private:
  std::string fixed(Loop& loop, const Items& nodes);
  std::string sum(Loop& loop, const FormArray& form, const Space& space, std::string start = "");
  std::string whole(const Loop& loop, const Items& series) const;
  std::string new_inverse(const Loop& loop);
  std::string inverse_of(Loop& loop, const Items& series);
  std::string statement(Loop& loop, const SeriesArray& array);
  std::string function_statement(Loop& loop, const SeriesArray& array);
  std::string rate_statement(Loop& loop, std::size_t statement);
  [[nodiscard]] std::string degree_bound(const Items& series) const;

  const Graph& graph_;
  const NodeIds& leading_;
  const SeriesArrays& arrays_;
  ExpressionWriter& expressions_;
  Space terms_;
  std::map<Items, std::size_t> inverses_;  // the first pack for each array of divisors
  std::size_t inverse_packs_ = 0;
  Items products_;
  std::size_t stages_ = 0;
};

/// Whether every one of the nodes is this literal.
bool are_all(const Graph& graph, const Items& nodes, double value);

}  // namespace episweep
