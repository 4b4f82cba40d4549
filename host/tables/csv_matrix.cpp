// Reads a matrix from CSV, by finding the one block of numbers that has its shape.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/tables/csv_cells.hpp"
#include "host/tables/csv_edges.hpp"
#include "host/tables/csv_reader.hpp"
#include "host/tables/decimal_marks.hpp"
#include "host/tables/sheet_grid.hpp"

namespace episweep {
namespace {

/// The lines from the first that ends in a number, after the line before it, if any.
struct Block {
  Cells header;
  std::vector<Cells> lines;
};

/// Those that are not blank, and the last comment before the first that ends in a number.
std::vector<Cells> lines_of(std::string_view text, char separator, Cells& comment) {
  std::vector<Cells> lines;
  bool has_numbers = false;
  for (std::size_t at = 0, end = end_of_rows(text, 0, separator, 2); at < end;) {
    Cells cells = take_line(text, at, separator);
    if (is_comment(cells) && !has_numbers) {
      comment = uncommented(cells, separator);
    }
    if (is_blank(cells)) {
      continue;
    }
    while (cells.back().text.empty()) {
      cells.pop_back();
    }
    has_numbers = has_numbers || looks_numeric(cells.back());
    lines.push_back(std::move(cells));
  }
  return lines;
}

Block block_of(const std::vector<Cells>& lines) {
  const auto first =
      std::ranges::find_if(lines, [](const Cells& line) { return looks_numeric(line.back()); });
  return {first == lines.begin() ? Cells{} : *std::prev(first), {first, lines.end()}};
}

Names last_texts(const Cells& cells, std::size_t count) {
  Names texts;
  for (const Cell& cell : std::span(cells).last(std::min(count, cells.size()))) {
    texts.push_back(normal_name(cell.text));
  }
  return texts;
}

/// Whether they are the lower bounds of age bands, as 0, 5, 15 are, or upper bounds that are evenly
/// spaced.
bool are_bounds(const Names& texts) {
  std::vector<double> bounds;
  bool even = true;
  for (const std::string& text : texts) {
    const double bound = parse_number(text).value_or(-1);
    if (bound < 0 || bound != std::floor(bound) || (!bounds.empty() && bound <= bounds.back())) {
      return false;
    }
    bounds.push_back(bound);
    even = even && bound == bounds[0] * static_cast<double>(bounds.size());
  }
  return bounds.size() > 1 && (bounds[0] == 0 || (even && bounds[0] >= 5));
}

/// The names, or else the labels that they stand for one by one.
Names as_labels(Names names, const Names& labels, std::string (*spelt)(std::string)) {
  Names changed;
  std::ranges::transform(labels, std::back_inserter(changed), spelt);
  if (std::ranges::is_permutation(names, changed) &&
      std::set(changed.begin(), changed.end()).size() == changed.size()) {
    for (std::string& name : names) {
      name = labels[static_cast<std::size_t>(std::ranges::find(changed, name) - changed.begin())];
    }
  }
  return names;
}

std::string lower_bound_of(std::string label) {
  return label.erase(std::min(label.find_first_not_of("0123456789"), label.size()));
}

/// R's read.csv turns the heading 75+ into X75., and write.csv keeps that.
std::string as_r_spells(std::string label) {
  std::ranges::replace_if(
      label, [](unsigned char c) { return c < 128 && c != '_' && std::isalnum(c) == 0; }, '.');
  return label.insert(0, label.find_first_of("._0123456789") == 0 ? "X" : "");
}

Names as_labels(Names names, const Names& labels) {
  if (Names numbers = names; !std::ranges::is_permutation(names, labels)) {
    std::ranges::transform(numbers, numbers.begin(), as_a_number);
    numbers = as_labels(numbers, labels, as_a_number);
    names = std::ranges::is_permutation(numbers, labels) ? numbers : names;
  }
  return as_labels(as_labels(names, labels, as_r_spells), labels, lower_bound_of);
}

/// Numbers pass for names only if they are the labels or bounds, or count the rows as R and pandas
/// do.
bool are_names(const Names& texts, const Names& labels) {
  bool counting = true;
  for (std::size_t i = 0; i < texts.size(); ++i) {
    counting = counting && (texts[0] == "0" || texts[0] == "1") &&
               texts[i] == std::to_string(i + (texts[0] == "1" ? 1 : 0));
  }
  return counting || are_bounds(texts) ||
         std::ranges::is_permutation(as_labels(texts, labels), labels) ||
         std::ranges::none_of(texts,
                              [](const std::string& text) { return looks_numeric({text, 0, 0}); });
}

/// Leaves just the numbers in `block.lines`, and gives the rows' names. False if it has another
/// shape.
bool fits(Block& block, const Names& rows, const Names& columns, Names& row_names) {
  auto& lines = block.lines;
  if (columns.size() == 1 && rows.size() > 1 && lines.size() == 1 &&
      lines[0].size() == rows.size()) {
    const Cells line = lines[0];
    row_names = last_texts(std::exchange(block.header, {}), rows.size());
    lines.clear();
    std::ranges::transform(line, std::back_inserter(lines),
                           [](const Cell& cell) { return Cells{cell}; });
  }
  if (lines.size() == rows.size() + 1 && are_names(last_texts(lines[0], columns.size()), columns)) {
    block.header = lines[0];
    lines.erase(lines.begin());
  }
  const auto all_have = [&](std::size_t cells) {
    return lines.size() == rows.size() &&
           std::ranges::all_of(lines, [&](const Cells& line) { return line.size() == cells; });
  };
  if (all_have(columns.size() + 1)) {
    for (Cells& line : lines) {
      row_names.push_back(normal_name(line[0].text));
      line.erase(line.begin());
    }
    return are_names(row_names, rows);
  }
  return all_have(columns.size());
}

bool are_labels(const Names& names, const Names& labels) {
  return std::ranges::is_permutation(comparable_labels(names), comparable_labels(labels));
}

/// Whether the names only count, as V1, V2, ... do.
bool only_count(const Names& names) {
  const std::size_t digit = std::min(names[0].find_first_of("01"), names[0].size());
  const std::size_t first = names[0].ends_with('1') ? 1 : 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] != names[0].substr(0, digit) + std::to_string(first + i)) {
      return false;
    }
  }
  return true;
}

/// Names that are not the labels may well be in another order.
void warn_if_passed_over(const Names& names, const Names& labels, const Source& source,
                         Names& warnings) {
  if (names.size() != labels.size() || names.size() < 2 || are_labels(names, labels) ||
      only_count(names) || only_count(labels)) {
    return;
  }
  const std::string warning = fmt::format(
      "{}: the names in this table are not the index's labels, so it is read in its own order, "
      "with '{}' as '{}'; to be sure of the order, spell the names as the labels are",
      source.name, names[0], labels[0]);
  warnings.insert(warnings.end(), std::ranges::count(warnings, warning) == 0 ? 1 : 0, warning);
}

/// Where each label's numbers are.
std::vector<std::size_t> places_of(Names labels, Names names, const Span& table) {
  labels = comparable_labels(labels);
  names = comparable_labels(names);
  const bool named = std::ranges::is_permutation(names, labels);
  std::vector<std::size_t> places;
  for (const auto& label : labels) {
    const auto place = static_cast<std::size_t>(std::ranges::find(names, label) - names.begin());
    if (!named && names.size() == labels.size() && place < names.size() && place != places.size() &&
        !parse_number(label)) {
      table.fail("this table has '" + label +
                     "' in another place than the index, but not all of its labels",
                 "name every row and column as the index does");
    }
    places.push_back(named ? place : places.size());
  }
  return places;
}

/// Whether these names could only be meant for this side.
bool names_just(const Names& names, const Names& labels, const Names& others) {
  return !names.empty() && !only_count(names) && are_labels(as_labels(names, labels), labels) &&
         !are_labels(as_labels(names, others), others);
}

class MatrixReader {
 public:
  MatrixReader(const SourcePtr& source, char separator, Names& warnings)
      : source_(source),
        separator_(separator),
        lines_(lines_of(source->text, separator, comment_)),
        marks_(source, separator),
        warnings_(warnings) {}

  /// Each of these gives nothing if the table has not that form.
  std::vector<double> turned(const Names& rows, const Names& columns) {
    Block block = block_of(lines_);
    Names names;
    if (columns.size() < 2 || !fits(block, columns, rows, names) ||
        !(names_just(names, columns, rows) ||
          names_just(last_texts(block.header, rows.size()), rows, columns))) {
      return {};
    }
    const std::vector<double> values = dense(columns, rows);
    std::vector<double> matrix(values.size());
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      matrix[i] = values[i % columns.size() * rows.size() + i / columns.size()];
    }
    return matrix;
  }

  std::vector<double> dense(const Names& row_labels, const Names& column_labels) {
    Block block = block_of(lines_);
    Names row_names;
    const auto has_numbers = [](const Cells& line) {
      return std::ranges::all_of(line, looks_numeric);
    };
    if (!fits(block, row_labels, column_labels, row_names) ||
        (column_labels.size() == 1 && !std::ranges::all_of(block.lines, has_numbers))) {
      return {};
    }
    Names column_names = as_labels(last_texts(block.header, column_labels.size()), column_labels);
    if (const Names noted = last_texts(comment_, column_labels.size());
        block.header.empty() && are_labels(as_labels(noted, column_labels), column_labels)) {
      column_names = as_labels(noted, column_labels);
    }
    row_names = as_labels(row_names, row_labels);
    const Span all{source_, 0, source_->text.size()};
    // Where both sides have the same labels, those on one side order the other too.
    const auto follow = [&](Names& names, const Names& others) {
      if (are_labels(others, row_labels) && !are_labels(names, row_labels)) {
        (void)places_of(row_labels, names, all);
        warn_if_passed_over(names, others, *source_, warnings_);
        names = others;
      }
    };
    if (std::ranges::is_permutation(row_labels, column_labels)) {
      follow(row_names, column_names);
      follow(column_names, row_names);
    }
    std::vector<double> matrix;
    const auto columns = places_of(column_labels, column_names, all);
    for (const std::size_t row : places_of(row_labels, row_names, all)) {
      for (const std::size_t column : columns) {
        add(block.lines[row][column], matrix);
      }
    }
    settle();
    warn_if_passed_over(row_names, row_labels, *source_, warnings_);
    warn_if_passed_over(column_names, column_labels, *source_, warnings_);
    return matrix;
  }

  std::vector<double> of_edges(const MatrixSide& rows, const MatrixSide& columns) {
    const Edges edges =
        columns.index.empty() ? Edges{} : read_edges(lines_, separator_, rows, columns, source_);
    if (edges.weights.empty() || (!edges.is_headed && is_dense_too(rows.labels, columns.labels))) {
      return {};
    }
    std::vector<double> weights;
    for (const auto& [place, cell] : edges.weights) {
      add(cell, weights);
    }
    settle();
    std::vector<double> matrix(rows.labels.size() * columns.labels.size());
    for (auto weight = weights.begin(); const auto& [place, cell] : edges.weights) {
      matrix[place] = *weight++;
    }
    return matrix;
  }

 private:
  void add(const Cell& cell, std::vector<double>& values) {
    if (!marks_.add(cell, values)) {
      fail_as_no_number(cell, source_);
    }
  }

  void settle() {
    if (std::string warning = marks_.settle(); !warning.empty()) {
      warnings_.push_back(std::move(warning));
    }
  }

  /// Fails if the header leaves that in doubt.
  [[nodiscard]] bool is_dense_too(const Names& rows, const Names& columns) const {
    Block block = block_of(lines_);
    const Cells header = block.header;
    Names names;
    if (!fits(block, rows, columns, names)) {
      return header.size() != 3 || are_labels(last_texts(header, columns.size()), columns);
    }
    const Names headings = last_texts(block.header, columns.size());
    if (header.size() == 3 && !only_count(headings) &&
        !are_labels(as_labels(headings, columns), columns) && !header[0].text.empty()) {
      span_of_line(source_, header)
          .fail("this could be a matrix, or a list of edges",
                "head a matrix's columns with their labels, and a list's with from, to and weight");
    }
    return true;
  }

  SourcePtr source_;
  char separator_;
  Cells comment_;
  std::vector<Cells> lines_;
  DecimalMarks marks_;
  Names& warnings_;
};

}  // namespace

std::vector<double> read_number_matrix(const SourcePtr& source, const MatrixSide& rows,
                                       const MatrixSide& columns, Names& warnings) {
  const Span all{source, 0, source->text.size()};
  // Commas come last, as they may be decimal marks.
  for (const char separator : std::string_view(";\t|, ")) {
    MatrixReader reader(source, separator, warnings);
    std::vector<double> matrix = reader.of_edges(rows, columns);
    matrix = matrix.empty() ? reader.turned(rows.labels, columns.labels) : std::move(matrix);
    matrix = matrix.empty() ? reader.dense(rows.labels, columns.labels) : std::move(matrix);
    if (!matrix.empty()) {
      return matrix;
    }
  }
  refuse_unknown_cells(all);
  all.fail(fmt::format("expected {} of {}, to match the labels", counted(rows.labels.size(), "row"),
                       counted(columns.labels.size(), "number")),
           "fill every cell, with 0 if need be; a header and a first column of names may be added. "
           "A list of edges needs the header from, to, weight");
}

}  // namespace episweep
