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
  std::vector<Span> cells;  // of each value, in a series
};

struct NumberTable {
  std::vector<NumberColumn> columns;
  std::vector<NumberColumn> others;  // that were left out, without their values
};

/// Those of the `wanted` columns that a table has. The `unwanted` names help to find its header,
/// and are never taken for a wanted one. The header may come again, as in files that were joined.
/// Row names, empty rows, notes and a sampler's warm-up are dropped. Numbers whose reading is in
/// doubt are refused. A column of dates gives the days since the start.
NumberTable read_number_table(const SourcePtr& source, const Names& wanted, const Names& unwanted,
                              const Calendar& calendar = {});

/// Other columns may hold anything. A second header is refused.
NumberColumn read_named_column(const SourcePtr& source, const std::string& heading);

/// The cells under these headings, in the one row that has a cell `name`. `use` is where that is
/// written.
NumberColumn read_named_row(const SourcePtr& source, const std::string& name, const Names& headings,
                            const Span& use);

struct TextColumn {
  std::string name;
  Names texts;  // in their normal spelling
  std::vector<Span> spans;
};

/// Every column of the table that has this heading, with the same rows as `read_named_column`.
std::vector<TextColumn> read_text_columns(const SourcePtr& source, const std::string& heading);

/// Labels are compared without regard to capitals, spaces or the kind of dash, unless those tell
/// two of them apart.
Names comparable_labels(const Names& labels);

struct MatrixSide {
  std::string index;
  Names labels;
};

/// A block of numbers as [row][column], with or without a title, a header and row names. Where the
/// names are the labels, they set the order, and which way round it is. Names that are passed over
/// add to `warnings`. It may also be a list of edges: a line for each row, column and number that
/// is not 0.
std::vector<double> read_number_matrix(const SourcePtr& source, const MatrixSide& rows,
                                       const MatrixSide& columns, Names& warnings);

}  // namespace episweep
