// Finds a table's header among its titles and comments, what separates its cells, and its rows.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>

#include "host/tables/csv_cells.hpp"

namespace episweep {

struct Header {
  Cells cells;
  Names names;  // of the cells: the known name that each stands for, or else its own text
  char separator = no_separator;
  std::size_t end = 0;

  /// Of the column with this heading, spelt exactly or else as `loose_heading` allows.
  [[nodiscard]] std::optional<std::size_t> find(const std::string& heading) const;
  /// The same, but it fails at `use` if there is not just one.
  [[nodiscard]] std::size_t place_of(const std::string& heading, const Span& use) const;
};

/// In lower case, with _ for each run of spaces and signs, and none at its ends.
std::string loose_heading(const std::string& heading);

/// The early line that has the most of the known names. A heading may differ from its name in
/// letter case, if just one name then fits. `wanted` describes the names in errors. With
/// `all_known`, every name is expected; without it, no other table may stand above.
Header find_header(const SourcePtr& source, const Names& known, const std::string& wanted,
                   bool all_known);

/// The header that has each of these just once.
Header header_with(const SourcePtr& source, const Names& headings);

/// The first line with several dates or other times in a row, if there is one.
std::optional<Header> header_of_times(const SourcePtr& source, bool may_be_numbers);

/// Visits each row under the header, and where it begins. Empty rows, comments, notes under the
/// table and R's row names are left out. `on_other` is shown the empty rows and comments. If it is
/// given a repeated header and returns false, or is not given, that is refused.
using RowVisitor = std::function<void(Cells& cells, std::size_t offset)>;
void for_each_row(const SourcePtr& source, const Header& header, const RowVisitor& visit,
                  const std::function<bool(const Cells& cells)>& on_other = {});

/// Fails if a comment has a number at each of these places, as a row would.
void check_comment(const SourcePtr& source, const Header& header, const Cells& cells,
                   const std::vector<std::size_t>& places);

/// Fails if a cell after the place `first` has no heading.
void check_headed(const SourcePtr& source, const Header& header, const Cells& cells,
                  std::size_t first);

/// One of those rows again.
Cells row_at(const Source& source, const Header& header, std::size_t offset);

[[noreturn]] void fail_as_two_tables(const SourcePtr& source, const Cells& first,
                                     const Cells& second);

}  // namespace episweep
