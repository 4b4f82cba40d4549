// Writes the recurrences as C++, in calls to kernels/series.hpp.
#pragma once

#include <map>

#include "host/codegen/expression_writer.hpp"
#include "host/codegen/recurrences.hpp"

namespace episweep {

/// The code reads and writes term k of series i as x[i][k].
class TransformWriter {
 public:
  TransformWriter(const Graph& graph, const Recurrences& recurrences, ExpressionWriter& expressions)
      : graph_(graph), recurrences_(recurrences), expressions_(expressions) {}

  /// Term k of every intermediate series, then term k + 1 of the states.
  Names transform();

  /// Term k of each watched expression, into out[], from term k of series i as x(i).
  Names watched_terms();

  /// The series besides the states that the watched expressions are made of.
  [[nodiscard]] std::vector<SeriesId> followed_series() const;

  /// Whether some series could go on through zero to the wrong branch of a root.
  [[nodiscard]] bool has_roots() const;

  /// How many reciprocals `transform` keeps.
  [[nodiscard]] std::size_t inverses() const { return inverse_count_; }

 private:
  std::string sum(const LinearForm& form, bool watched = false);
  std::string long_sum(SeriesId id);
  std::string inverse_of(SeriesId series, Names& lines);
  std::string statement(SeriesId id, Names& lines);
  std::string function_statement(SeriesId id, Names& lines);
  [[nodiscard]] std::string degree_bound(SeriesId series) const;

  const Graph& graph_;
  const Recurrences& recurrences_;
  ExpressionWriter& expressions_;
  std::map<SeriesId, std::size_t> inverse_slots_;
  std::size_t inverse_count_ = 0;
};

}  // namespace episweep
