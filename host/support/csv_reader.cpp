#include "host/support/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "host/support/text.hpp"

namespace episweep {
namespace {

constexpr std::string_view separators = ",;\t| ";
constexpr char no_separator = '\n';
constexpr int most_title_lines = 50;

struct Cell {
  std::string text;
  std::size_t offset;
  std::size_t length;
};

using Cells = std::vector<Cell>;

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

std::string cleaned(std::string text) {
  if (std::ranges::any_of(text, [](char c) { return static_cast<unsigned char>(c) > 127; })) {
    replace_all(text, "\u00a0", " ");
    replace_all(text, "\u200b", "");
    replace_all(text, "\u2212", "-");
  }
  return std::string(trimmed(text));
}

/// Reads the line at `at`, and moves past it.
Cells take_line(std::string_view text, std::size_t& at, char separator) {
  const std::size_t end = std::min(text.find('\n', at), text.size());
  Cells cells;
  for (bool more = true; more; ++at) {
    const std::size_t start = at;
    std::string cell;
    for (bool quoted = false; at < end && (quoted || text[at] != separator); ++at) {
      quoted = quoted != (text[at] == '"');
      cell.append(text[at] == '"' ? 0 : 1, text[at]);
    }
    if (separator != ' ' || at > start) {
      cells.push_back({cleaned(std::move(cell)), start, at - start});
    }
    more = at < end;
  }
  return cells;
}

/// A comment needs a space after its #, since a spreadsheet's errors start with # too.
bool is_blank(const Cells& cells) {
  return std::ranges::all_of(cells, [](const Cell& cell) { return cell.text.empty(); }) ||
         cells[0].text == "#" || cells[0].text.starts_with("# ");
}

struct Header {
  Cells cells;
  char separator = no_separator;
  std::size_t end = 0;
};

Header find_header(const SourcePtr& source,
                   const std::function<bool(const std::string&)>& is_heading) {
  const std::string_view text = source->text;
  Header best;
  std::ptrdiff_t best_score = 0;
  std::size_t start = 0;
  for (int line = 0; line < most_title_lines && start < text.size(); ++line) {
    std::size_t next = start;
    std::ptrdiff_t line_score = 0;
    for (const char separator : separators) {
      next = start;
      Cells cells = take_line(text, next, separator);
      const auto score =
          std::ranges::count_if(cells, [&](const Cell& cell) { return is_heading(cell.text); });
      if (score > line_score && score >= best_score && !is_blank(cells)) {
        const char found = cells.size() > 1 ? separator : no_separator;
        best = {std::move(cells), found, next};
        best_score = line_score = score;
      }
    }
    start = next;
  }
  if (best_score == 0) {
    Span{source, 0, text.size()}.fail(
        "no line of this table names a parameter of the model",
        "give it a header with the parameters' names, spelt as in the model");
  }
  return best;
}

/// What R and pandas call a column of row names.
bool is_row_names(const std::string& heading) {
  return heading.empty() || heading.starts_with("Unnamed: ") || heading == "...1";
}

/// Decides, from the whole table, whether points and commas are decimal marks.
class DecimalMarks {
 public:
  explicit DecimalMarks(char separator) : separator_(separator) {}

  double read(const Cell& cell, const SourcePtr& source) {
    const auto span = [&] { return Span{source, cell.offset, cell.length}; };
    std::string digits = cell.text;
    const auto mark = digits.find_first_of(".,");
    if (mark != std::string::npos) {
      Seen& seen = digits[mark] == ',' ? comma_ : point_;
      if (!seen.first) {
        seen.first = span();
      }
      seen.certain = seen.certain || !could_be_thousands(digits, mark);
      digits[mark] = '.';
    }
    const auto value = parse_number(digits);
    if (!value) {
      span().fail(cell.text.empty() ? "this cell is empty" : "'" + cell.text + "' is not a number",
                  "every cell needs a plain, finite number: no units, % or thousands separators");
    }
    return *value;
  }

  void check() const {
    if (comma_.first && point_.first) {
      comma_.first->fail(
          fmt::format("this number has a comma, but line {} has a point", point_.first->line()),
          "use one decimal mark throughout, and no thousands separators");
    }
    const Seen& seen = comma_.first ? comma_ : point_;
    if (seen.first && !seen.certain && (comma_.first || separator_ == ';')) {
      seen.first->fail(
          "this could be a decimal mark or a thousands separator",
          "save with commas between cells, decimal points and no thousands separators");
    }
  }

 private:
  struct Seen {
    std::optional<Span> first;
    bool certain = false;
  };

  static bool could_be_thousands(std::string_view digits, std::size_t mark) {
    const std::size_t first = digits.find_first_not_of("+-");
    return mark > first && mark - first <= 3 && digits[first] != '0' && digits.size() == mark + 4 &&
           digits.find_first_of("eE") == std::string_view::npos;
  }

  char separator_;
  Seen comma_;
  Seen point_;
};

/// R's write.table gives its row names no heading, and quotes them.
bool has_unheaded_row_name(const Cells& cells, const Header& header, std::string_view text) {
  return cells.size() == header.cells.size() + 1 && cells[0].length > 0 &&
         text[cells[0].offset] == '"' && cells[0].text.find_first_of(".,") == std::string::npos &&
         !cells.back().text.empty();
}

}  // namespace

std::vector<NumberColumn> read_number_table(
    const SourcePtr& source, const std::function<bool(const std::string&)>& is_heading) {
  const Header header = find_header(source, is_heading);
  const auto span_of = [&](const Cell& cell) { return Span{source, cell.offset, cell.length}; };
  std::vector<NumberColumn> columns;
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < header.cells.size(); ++i) {
    if (!is_row_names(header.cells[i].text)) {
      columns.push_back({header.cells[i].text, span_of(header.cells[i]), {}});
      places.push_back(i);
    }
  }
  DecimalMarks marks(header.separator);
  for (std::size_t at = header.end; at < source->text.size();) {
    Cells cells = take_line(source->text, at, header.separator);
    if (is_blank(cells)) {
      continue;
    }
    if (has_unheaded_row_name(cells, header, source->text)) {
      cells.erase(cells.begin());
    }
    if (cells.size() <= places.back()) {
      span_of(cells.back())
          .fail("this row has fewer cells than the header", "fill it or remove it");
    }
    for (std::size_t i = places.front(), column = 0; i < cells.size(); ++i) {
      if (column < places.size() && places[column] == i) {
        columns[column++].values.push_back(marks.read(cells[i], source));
      } else if (!cells[i].text.empty()) {
        span_of(cells[i]).fail(
            "this cell has no heading",
            "name its column; with decimal commas, separate cells by semicolons");
      }
    }
  }
  marks.check();
  if (columns[0].values.empty()) {
    columns[0].span.fail("the table has no rows", "add a row of numbers for each sample");
  }
  return columns;
}

}  // namespace episweep
