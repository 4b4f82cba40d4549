// Finds a table's header among its titles and comments, and what separates its cells.
#pragma once

#include <cstddef>
#include <string>

#include "host/tables/csv_cells.hpp"

namespace episweep {

struct Header {
  Cells cells;
  Names names;  // of the cells: the known name that each stands for, or else its own text
  char separator = no_separator;
  std::size_t end = 0;
};

/// The early line that has the most of the known names. A heading may differ from its name in
/// letter case, if just one name then fits. `wanted` describes the names in errors. With
/// `all_known`, every name is expected; without it, no other table may stand above.
Header find_header(const SourcePtr& source, const Names& known, const std::string& wanted,
                   bool all_known);

[[noreturn]] void fail_as_two_tables(const SourcePtr& source, const Cells& first,
                                     const Cells& second);

}  // namespace episweep
