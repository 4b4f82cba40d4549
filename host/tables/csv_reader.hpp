// Reads a table of numbers from CSV as spreadsheets, R and pandas save it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/support/dates.hpp"
#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

struct NumberColumn {
  std::string name;
  Span span;  // of its heading
  std::vector<double> values;
  std::string warning;      // a warning about the reading of its table, on one of the columns
  std::vector<Span> cells;  // of each value, where gaps are allowed
};

struct NumberTable {
  std::vector<NumberColumn> columns;
  std::vector<NumberColumn> others;  // that were left out, without their values
};

/// Those of the `wanted` columns that a table has. The `unwanted` names help to find its header,
/// and are never taken for a wanted one. The header may come again, as in files that were joined.
/// Row names, empty rows and a sampler's warm-up are dropped. Numbers whose reading is in doubt are
/// refused.
NumberTable read_number_table(const SourcePtr& source, const Names& wanted, const Names& unwanted);

/// The columns with these headings, in this order. Other columns may hold anything. A second header
/// is refused. With a `calendar`, the first column holds times, which may be dates.
std::vector<NumberColumn> read_named_columns(const SourcePtr& source, const Names& headings,
                                             const std::optional<Calendar>& calendar = {});

/// The same with a column of times first. In the others, an empty cell or NA is a gap, and NaN.
std::vector<NumberColumn> read_columns_with_gaps(const SourcePtr& source, const Names& headings,
                                                 const Calendar& calendar);

/// Every heading of the table that has these.
Names read_headings(const SourcePtr& source, const Names& headings);

struct TextColumn {
  std::string name;
  Names texts;  // in their normal spelling
  std::vector<Span> spans;
};

/// Every column of the table that has this heading, with the same rows as `read_named_columns`.
std::vector<TextColumn> read_text_columns(const SourcePtr& source, const std::string& heading);

/// Labels are compared without regard to capitals, spaces or the kind of dash, unless those tell
/// two of them apart.
Names comparable_labels(const Names& labels);

/// A block of numbers as [row][column], with or without a title, a header and row names. Where the
/// names are the labels, they set the order. Names that are passed over add to `warnings`.
std::vector<std::vector<double>> read_number_matrix(const SourcePtr& source,
                                                    const Names& row_labels,
                                                    const Names& column_labels, Names& warnings);

}  // namespace episweep
