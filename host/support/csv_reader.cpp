#include "host/support/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <functional>
#include <iterator>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/support/csv_cells.hpp"
#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

constexpr int most_title_lines = 50;

using IsHeading = std::function<bool(const std::string&)>;

struct Header {
  Cells cells;
  char separator = no_separator;
  std::size_t end = 0;
};

Span span_of_line(const SourcePtr& source, const Cells& cells) {
  return Span{source, cells[0].offset, 0}.through(
      {source, cells.back().offset, cells.back().length});
}

[[noreturn]] void fail_as_two_tables(const SourcePtr& source, const Cells& first,
                                     const Cells& second) {
  const Span span = span_of_line(source, second);
  span.fail(fmt::format("the file holds two tables, which begin on lines {} and {}",
                        span_of_line(source, first).line(), span.line()),
            "make them one table with one header, or keep each in a file of its own");
}

/// Whether the line has a number under each of the header's names.
bool is_row_of(const Header& header, std::string_view text, std::size_t at,
               const IsHeading& is_heading) {
  const Cells cells = take_line(text, at, header.separator);
  const std::size_t shift = cells.size() == header.cells.size() + 1 ? 1 : 0;  // by a row's name
  for (std::size_t i = 0; i < header.cells.size(); ++i) {
    if (is_heading(header.cells[i].text) &&
        (i >= cells.size() || !looks_numeric(cells[i + shift]))) {
      return false;
    }
  }
  return !header.cells.empty();
}

/// A title may hold names too, so the header is the last of the best lines before its first row.
/// With `alone`, no other table may stand above it.
Header find_header(const SourcePtr& source, const IsHeading& is_heading, const std::string& wanted,
                   bool alone) {
  const std::string_view text = source->text;
  Header best;
  std::ptrdiff_t best_score = 0;
  bool has_rows = false;
  std::size_t start = 0;
  for (int line = 0; line < most_title_lines && start < text.size(); ++line) {
    has_rows = has_rows || is_row_of(best, text, start, is_heading);
    std::size_t next = start;
    std::ptrdiff_t line_score = 0;
    for (const char separator : separators) {
      next = start;
      Cells cells = take_line(text, next, separator);
      const auto score =
          std::ranges::count_if(cells, [&](const Cell& cell) { return is_heading(cell.text); });
      if (score > line_score && score >= best_score + (has_rows ? 1 : 0) && !is_blank(cells)) {
        if (has_rows && alone) {
          fail_as_two_tables(source, best.cells, cells);
        }
        const char found = cells.size() > 1 ? separator : no_separator;
        best = {std::move(cells), found, next};
        best_score = line_score = score;
        has_rows = false;
      }
    }
    start = next;
  }
  if (best_score == 0) {
    Span{source, 0, text.size()}.fail("no line of this table names " + wanted,
                                      "give it a header, with the names spelt as in the model");
  }
  return best;
}

/// Rows that have lost their own header would pass for a title.
void check_above(const SourcePtr& source, const Header& header) {
  std::size_t at = 0;
  for (Cells cells; cells = take_line(source->text, at, header.separator), at < header.end;) {
    if (cells.size() > 1 && cells.size() == header.cells.size() &&
        std::ranges::all_of(cells, looks_numeric)) {
      span_of_line(source, cells)
          .fail(fmt::format("this row stands above the header, which is on line {}",
                            span_of_line(source, header.cells).line()),
                "move the header to the top, or keep each table in a file of its own");
    }
  }
}

/// What R and pandas call a column of row names.
bool is_row_names(const std::string& heading) {
  return heading.empty() || heading.starts_with("Unnamed: ") || heading == "...1";
}

/// R's write.table gives its row names no heading, and quotes them.
bool has_unheaded_row_name(const Cells& cells, const Header& header, std::string_view text) {
  return cells.size() == header.cells.size() + 1 && cells[0].length > 0 &&
         text[cells[0].offset] == '"' && cells[0].text.find_first_of(".,") == std::string::npos &&
         !cells.back().text.empty();
}

/// With `only`, the columns that it does not name are passed over, and the header may come just
/// once.
std::vector<NumberColumn> read_columns(const SourcePtr& source, const Header& header,
                                       const Names& only) {
  const auto span_of = [&](const Cell& cell) { return Span{source, cell.offset, cell.length}; };
  std::vector<NumberColumn> columns;
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < header.cells.size(); ++i) {
    if (only.empty() ? !is_row_names(header.cells[i].text)
                     : std::ranges::count(only, header.cells[i].text) > 0) {
      columns.push_back({header.cells[i].text, span_of(header.cells[i]), {}, ""});
      places.push_back(i);
    }
  }
  DecimalMarks marks(header.separator);
  for (std::size_t at = header.end; at < source->text.size();) {
    Cells cells = take_line(source->text, at, header.separator);
    if (is_blank(cells)) {
      const auto is_number = [&](std::size_t place) { return looks_numeric(cells[place]); };
      if (cells.size() == header.cells.size() && std::ranges::all_of(places, is_number)) {
        span_of(cells[0]).fail(
            "this line could be a comment, or a row whose first cell starts with #",
            "remove the # to keep the row, or else remove the line");
      }
      continue;
    }
    if (std::ranges::is_permutation(cells, header.cells, {}, &Cell::text, &Cell::text)) {
      if (!only.empty() || !std::ranges::equal(cells, header.cells, {}, &Cell::text, &Cell::text)) {
        fail_as_two_tables(source, header.cells, cells);
      }
      continue;
    }
    if (has_unheaded_row_name(cells, header, source->text)) {
      cells.erase(cells.begin());
    }
    if (cells.size() <= places.back()) {
      span_of(cells.back())
          .fail("this row has fewer cells than the header", "fill it or remove it");
    }
    for (std::size_t i = 0, column = 0; i < cells.size(); ++i) {
      if (column < places.size() && places[column] == i) {
        columns[column++].values.push_back(marks.read(cells[i], source));
      } else if (i > places.front() && !cells[i].text.empty() &&
                 (only.empty() || i >= header.cells.size() || header.cells[i].text.empty())) {
        span_of(cells[i]).fail(
            "this cell has no heading",
            "name its column; with decimal commas, separate cells by semicolons");
      } else {
        marks.notice(cells[i], source);
      }
    }
  }
  marks.check();
  columns[0].doubt = marks.doubt();
  if (columns[0].values.empty()) {
    columns[0].span.fail("the table has no rows", "add rows of numbers");
  }
  return columns;
}

Header header_with(const SourcePtr& source, const Names& headings) {
  Header header = find_header(
      source,
      [&](const std::string& cell) {
        return !cell.empty() && std::ranges::count(headings, cell) > 0;
      },
      "the columns '" + joined(headings, "' and '") + "'", false);
  Names present;
  std::ranges::transform(header.cells, std::back_inserter(present), &Cell::text);
  for (const auto& heading : headings) {
    if (const auto count = std::ranges::count(present, heading); count != 1) {
      Span{source, header.cells[0].offset, header.cells[0].length}.fail(
          fmt::format("the table has {} column '{}'", count == 0 ? "no" : "more than one", heading),
          count == 0 ? suggestion(heading, present) : "rename one");
    }
  }
  return header;
}

}  // namespace

std::vector<NumberColumn> read_number_table(
    const SourcePtr& source, const std::function<bool(const std::string&)>& is_heading) {
  const Header header = find_header(source, is_heading, "a parameter of the model", true);
  check_above(source, header);
  return read_columns(source, header, {});
}

std::vector<NumberColumn> read_named_columns(const SourcePtr& source, const Names& headings) {
  const Header header = header_with(source, headings);
  const std::vector<NumberColumn> found = read_columns(source, header, headings);
  std::vector<NumberColumn> columns;
  for (const auto& heading : headings) {
    columns.push_back(*std::ranges::find(found, heading, &NumberColumn::name));
  }
  return columns;
}

std::vector<TextColumn> read_text_columns(const SourcePtr& source, const std::string& heading) {
  const Header header = header_with(source, {heading});
  std::vector<TextColumn> columns;
  for (const Cell& cell : header.cells) {
    columns.push_back({cell.text, {}, {}});
  }
  for (std::size_t at = header.end; at < source->text.size();) {
    Cells cells = take_line(source->text, at, header.separator);
    if (is_blank(cells)) {
      continue;
    }
    if (std::ranges::is_permutation(cells, header.cells, {}, &Cell::text, &Cell::text)) {
      fail_as_two_tables(source, header.cells, cells);
    }
    if (has_unheaded_row_name(cells, header, source->text)) {
      cells.erase(cells.begin());
    }
    cells.resize(columns.size(), {"", cells.back().offset, cells.back().length});
    for (std::size_t i = 0; i < columns.size(); ++i) {
      columns[i].texts.push_back(normal_name(trimmed(cells[i].text)));
      columns[i].spans.push_back({source, cells[i].offset, cells[i].length});
    }
  }
  if (columns[0].texts.empty()) {
    span_of_line(source, header.cells).fail("the table has no rows", "add a row for each label");
  }
  return columns;
}

Names comparable_labels(const Names& labels) {
  Names loose = labels;
  for (auto& text : loose) {
    for (const std::string_view dash : {"–", "—", "−"}) {
      text = replaced(text, dash, "-");
    }
    std::erase(text, ' ');
    std::ranges::transform(text, text.begin(),
                           [](unsigned char c) { return c < 128 ? std::tolower(c) : c; });
  }
  const auto distinct = [](const Names& all) { return std::set(all.begin(), all.end()).size(); };
  return distinct(loose) == distinct(labels) ? loose : labels;
}

}  // namespace episweep
