// The cells of a line of CSV, and the numbers in them.
#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <optional>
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

/// With a point or a comma as its decimal mark.
bool looks_numeric(const Cell& cell);

/// A comment needs a space after its #, since a spreadsheet's errors start with # too.
bool is_comment(const Cells& cells);

/// Whether it is empty, or a comment.
bool is_blank(const Cells& cells);

/// NumPy writes its header as a comment.
Cells uncommented(Cells cells, char separator);

Span span_of_line(const SourcePtr& source, const Cells& cells);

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

  /// Looks at a cell that is not read, for what it shows of the table's habits.
  void notice(const Cell& cell, const SourcePtr& source) {
    const auto mark = cell.text.find(',');
    if (!other_comma_ && mark != std::string::npos && looks_numeric(cell) &&
        !could_be_thousands(cell.text, mark)) {
      other_comma_ = Span{source, cell.offset, cell.length};
    }
  }

  /// A warning, if the points that were read as decimal marks may separate thousands; else empty.
  [[nodiscard]] std::string warning() const {
    if (!other_comma_ || !point_.first || point_.certain) {
      return "";
    }
    return fmt::format(
        "{}: '{}' on line {} is read with a decimal point, but '{}' on line {} has a decimal "
        "comma; if the point separates thousands, save the table without such separators",
        point_.first->source->name, trimmed(point_.first->text()), point_.first->line(),
        trimmed(other_comma_->text()), other_comma_->line());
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
  std::optional<Span> other_comma_;
};

}  // namespace episweep
