// A matrix as a list of edges: a line for each pair of labels, with its weight.
#pragma once

#include <cstddef>
#include <map>
#include <span>

#include "host/support/source.hpp"
#include "host/tables/csv_cells.hpp"
#include "host/tables/csv_reader.hpp"

namespace episweep {

struct Edges {
  bool is_headed = false;               // with headings such as `from` and `to`
  std::map<std::size_t, Cell> weights;  // by their place in the matrix
};

/// Under headings that announce edges, a line that is none fails. Without them, there are then no
/// weights.
Edges read_edges(std::span<const Cells> lines, char separator, const MatrixSide& rows,
                 const MatrixSide& columns, const SourcePtr& source);

}  // namespace episweep
