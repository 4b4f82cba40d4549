#include "host/tables/decimal_marks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/tables/sheet_grid.hpp"

namespace episweep {
namespace {

/// Whether the mark stands just where thousands are separated, as in -12,345,678.
bool separates_thousands(std::string_view digits, char mark) {
  digits.remove_prefix(digits.starts_with('-') || digits.starts_with('+') ? 1 : 0);
  for (std::size_t i = 0; i < digits.size(); ++i) {
    const bool is_gap = (digits.size() - i) % 4 == 0;
    if (is_gap ? digits[i] != mark : digits[i] < '0' || digits[i] > '9') {
      return false;
    }
  }
  return digits.size() > 4 && digits[0] != '0' && digits[0] != mark;
}

}  // namespace

std::optional<SpeltNumber> spelt_number(const std::string& text) {
  const std::size_t first = text.find_first_of(".,");
  SpeltNumber number;
  std::string digits = text;
  if (first != std::string::npos) {
    const char mark = text[first];
    const char other = mark == ',' ? '.' : ',';
    const bool may_group =
        separates_thousands(std::string_view(text).substr(0, text.find(other)), mark);
    number.is_grouped = text.find_last_of(".,") != first;
    number.is_doubtful = may_group && !number.is_grouped;
    number.mark = number.is_grouped ? other : mark;
    if (number.is_grouped &&
        (!may_group || text.find(mark, text.find(other)) != std::string::npos)) {
      return std::nullopt;
    }
    std::erase(digits, number.is_grouped ? mark : other);
    std::ranges::replace(digits, ',', '.');
  }
  const auto value = parse_number(digits);
  number.value = value.value_or(0);
  return value ? std::optional(number) : std::nullopt;
}

void fail_as_no_number(const Cell& cell, const SourcePtr& source) {
  const Span span{source, cell.offset, cell.length};
  refuse_unknown_cells(span);
  span.fail(cell.text.empty() ? "this cell is empty" : "'" + cell.text + "' is not a number",
            "every cell needs a plain, finite number, with no unit or %");
}

bool DecimalMarks::add(const Cell& cell, std::vector<double>& column) {
  const auto number = spelt_number(cell.text);
  if (!number) {
    return false;
  }
  if (number->mark != 0) {
    Seen& seen = number->mark == ',' ? comma_ : point_;
    if (auto& first = number->is_doubtful ? seen.first : seen.certain; !first) {
      first = Span{source_, cell.offset, cell.length};
    }
    seen.is_beside_groups = seen.is_beside_groups || number->is_grouped;
    if (number->is_doubtful) {
      seen.doubtful[&column].push_back(column.size());
      has_trailing_zero_ = has_trailing_zero_ || cell.text.ends_with('0');
    }
  }
  column.push_back(number->value);
  return true;
}

void DecimalMarks::notice(const Cell& cell) {
  const std::size_t place = cell.text.find_first_of(".,");
  Seen& seen = place != std::string::npos && cell.text[place] == ',' ? comma_ : point_;
  if (place != std::string::npos && !seen.elsewhere) {
    if (const auto number = spelt_number(cell.text);
        number && !number->is_doubtful && !number->is_grouped) {
      seen.elsewhere = Span{source_, cell.offset, cell.length};
    }
  }
}

void DecimalMarks::Seen::take_as_thousands() const {
  for (const auto& [column, places] : doubtful) {
    for (const std::size_t place : places) {
      if (place < column->size()) {
        (*column)[place] = std::round(1000 * (*column)[place]);
      }
    }
  }
}

std::string DecimalMarks::settle() {
  const auto point =
      point_.certain ? point_.certain : (comma_.is_beside_groups ? std::nullopt : point_.first);
  const auto comma =
      comma_.certain ? comma_.certain : (point_.certain ? std::nullopt : comma_.first);
  if (comma && point) {
    comma->fail(fmt::format("this number has a comma, but line {} has a point", point->line()),
                "use one decimal mark throughout, and no thousands separators");
  }
  const auto fail = [](const Span& cell) {
    cell.fail("this could be a decimal mark or a thousands separator",
              "save with commas between cells, decimal points and no thousands separators");
  };
  if (comma_.first && !comma_.certain) {
    // Between commas, a comma in quotes is the habit of countries with a decimal point.
    const bool groups = point_.certain || (separator_ == ',' && !comma_.elsewhere);
    if (groups ? comma_.elsewhere.has_value() : !comma_.elsewhere) {
      fail(*comma_.first);
    }
    groups ? comma_.take_as_thousands() : void();
  }
  if (!point_.first || point_.certain) {
    return "";
  }
  if (comma_.is_beside_groups) {
    point_.take_as_thousands();
    return "";
  }
  if (separator_ == ';') {
    fail(*point_.first);
  }
  return warning_of_points();
}

/// Whole numbers beside 1.120 are a sign, if they are far larger or it keeps a needless zero.
std::string DecimalMarks::warning_of_points() const {
  const Span cell = point_.first.value_or(Span{});
  std::string sign;
  if (comma_.elsewhere) {
    sign = fmt::format("'{}' on line {} has a decimal comma", trimmed(comma_.elsewhere->text()),
                       comma_.elsewhere->line());
  }
  for (const auto& [column, places] : point_.doubtful) {
    double least = HUGE_VAL;
    double whole = 0;
    for (std::size_t i = 0; i < column->size(); ++i) {
      const double size = std::isfinite((*column)[i]) ? std::abs((*column)[i]) : 0;
      std::ranges::binary_search(places, i) ? least = std::min(least, size)
                                            : whole = std::max(whole, size);
    }
    if (sign.empty() && !point_.elsewhere && whole < 1000 &&
        (whole >= 10 * least || (whole > 0 && has_trailing_zero_))) {
      sign = fmt::format("its column also has {}, and no other decimals", whole);
    }
  }
  return sign.empty()
             ? ""
             : fmt::format(
                   "{}: '{}' on line {} is read with a decimal point, but {}; if the point "
                   "separates thousands, save the table without such separators",
                   source_->name, trimmed(cell.text()), cell.line(), sign);
}

}  // namespace episweep
