// Lays a model's states out in the lines of a table.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "host/interface/table.hpp"
#include "host/model/model.hpp"

namespace episweep {

struct StateLines {
  struct Line {
    Names labels;                                    // under the first of the headings
    std::vector<std::optional<std::size_t>> states;  // under the rest, if the line has one
  };

  Names headings;
  std::vector<Line> lines;
  std::map<std::string, CellType> types;
};

/// A column for each state.
StateLines one_line(const Model& model);

/// A column for each index and each array, and a line for each combination of labels that an array
/// has.
StateLines lines_by_group(const Model& model);

}  // namespace episweep
