// The cells of a line of CSV.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

constexpr std::string_view separators = ",;\t| ";
constexpr char no_separator = '\n';

struct Cell {
  std::string text;
  std::size_t offset;
  std::size_t length;
};
using Cells = std::vector<Cell>;

/// Reads the row at `at`, and moves past it. A line break inside a quoted cell becomes a space.
Cells take_line(std::string_view text, std::size_t& at, char separator);

/// With a point or a comma as its decimal mark, and perhaps the other between its thousands.
bool looks_numeric(const Cell& cell);

/// A spreadsheet takes the label 01 for the number 1.
std::string as_a_number(std::string label);

/// A comment needs a space after its #, since a spreadsheet's errors start with # too.
bool is_comment(const Cells& cells);

/// Whether it is empty, or a comment.
bool is_blank(const Cells& cells);

/// NumPy writes its header as a comment.
Cells uncommented(Cells cells, char separator);

Span span_of_line(const SourcePtr& source, const Cells& cells);

/// Where the notes under a table begin, such as "Source: ...", or else the end of the text. The
/// rows have `width` cells, and begin at `first`.
std::size_t end_of_rows(std::string_view text, std::size_t first, char separator,
                        std::size_t width);

}  // namespace episweep
