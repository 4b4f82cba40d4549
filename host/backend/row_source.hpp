// Where a batch's inputs come from: a design, or columns that the caller has chosen.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "host/design/draws.hpp"
#include "host/problem/problem.hpp"
#include "host/support/row_range.hpp"

namespace episweep {

/// One input's values in a caller's memory.
struct InputColumn {
  const double* first = nullptr;
  std::ptrdiff_t stride = 1;  // in values, from one row to the next

  double operator[](std::uint64_t row) const {
    return first[static_cast<std::ptrdiff_t>(row) * stride];
  }
};

/// It only points at what it is made from, which must outlive it.
struct RowSource {
  /// Row i is a pure function of i, and a GPU derives it by itself.
  static RowSource of_design(const Draws& draws);

  /// `columns` is [input][row], with the inputs in the order of Problem::inputs. Every row keeps
  /// its trajectories.
  static RowSource of_columns(std::span<const double> columns, std::uint64_t rows);

  /// The same, where no row keeps them.
  static RowSource without_trajectories(std::span<const double> columns, std::uint64_t rows);

  /// Whether a GPU can derive the rows by itself.
  [[nodiscard]] bool is_drawn() const { return draws != nullptr && !complete; }

  /// Of a source of columns.
  [[nodiscard]] RowInputs row(std::uint64_t place) const;

  /// Writes `inputs` as [input][row].
  void fill(RowRange some, double* inputs) const;

  /// How many of the rows before this one keep their trajectories.
  [[nodiscard]] std::uint64_t kept_before(std::uint64_t row) const;

  const Draws* draws = nullptr;  // null for columns
  std::vector<InputColumn> columns;
  std::uint64_t rows = 0;
  std::uint64_t samples = 1;  // of each run of this many rows,
  std::uint64_t keep = 1;     // this many, the first, keep their trajectories

  /// Sees each batch's own inputs, on the thread that will solve it, and may refuse them.
  std::function<void(std::span<const double> inputs)> check;

  /// Adds the inputs that follow from the others, after them. The engine sets it.
  std::function<void(double* inputs, RowRange rows)> complete;
};

}  // namespace episweep
