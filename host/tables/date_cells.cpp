#include "host/tables/date_cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace episweep {
namespace {

/// A date whose day and month may yet change places.
struct WrittenDate {
  enum class Order : std::uint8_t { known, dotted, unknown };

  std::string year;
  int month = 0;
  int day = 0;
  Order order = Order::known;
  double seconds = 0;
};

bool has_digits(const std::string& part, std::size_t least, std::size_t most) {
  return part.size() >= least && part.size() <= most &&
         part.find_first_not_of("0123456789") == std::string::npos;
}

/// 0 for any other text.
int month_named(const std::string& part) {
  static const Names months = split(
      "january february march april may june july august september october november december", ' ');
  const auto found = std::ranges::find_if(months, [&](const std::string& month) {
    return part.size() >= 3 && month.starts_with(lower_case(part));
  });
  return found == months.end() ? 0 : static_cast<int>(found - months.begin()) + 1;
}

std::optional<WrittenDate> written_day(std::string text) {
  if (has_digits(text, 8, 8)) {
    text = text.substr(0, 4) + "-" + text.substr(4, 2) + "-" + text.substr(6);
  }
  const bool dotted = std::ranges::count(text, '.') == 2;
  const bool marked =
      dotted || std::ranges::count(text, '-') == 2 || std::ranges::count(text, '/') == 2;
  std::ranges::replace_if(
      text, [](char c) { return c == '-' || c == '/' || c == '.' || c == ','; }, ' ');
  Names parts = split(text, ' ');
  std::erase(parts, "");
  if (parts.size() != 3) {
    return std::nullopt;
  }
  const bool year_first = has_digits(parts[0], 4, 4);
  if (year_first) {
    std::swap(parts[0], parts[2]);
  } else if (month_named(parts[0]) > 0) {
    std::swap(parts[0], parts[1]);
  }
  const int named = month_named(parts[1]);
  if (!has_digits(parts[0], 1, 2) || !(has_digits(parts[2], 2, 2) || has_digits(parts[2], 4, 4)) ||
      (named == 0 && !(marked && has_digits(parts[1], 1, 2)))) {
    return std::nullopt;
  }
  WrittenDate date{parts[2], named > 0 ? named : std::stoi(parts[1]), std::stoi(parts[0])};
  if (named == 0 && !year_first) {
    date.order = dotted ? WrittenDate::Order::dotted : WrittenDate::Order::unknown;
  }
  return date;
}

std::optional<WrittenDate> written_date(std::string_view text) {
  constexpr std::size_t longest = 60;
  const std::size_t colon = text.find(':');
  const std::size_t gap = colon == std::string_view::npos ? colon : text.find_last_of("T ", colon);
  auto date = text.size() > longest ? std::nullopt : written_day(std::string(text.substr(0, gap)));
  const auto seconds = gap == std::string_view::npos ? 0.0 : time_of_day(text.substr(gap + 1));
  if (!date || !seconds) {
    return std::nullopt;
  }
  date->seconds = *seconds;
  return date;
}

/// A year of two digits is the one nearest to `near`.
std::optional<Date> date_of(const WrittenDate& date, bool month_first, int near) {
  const bool swapped = month_first && date.order != WrittenDate::Order::known;
  int year = std::stoi(date.year);
  if (date.year.size() == 2) {
    year += (near + 50 - year) / 100 * 100;
  }
  const std::chrono::year_month_day day = std::chrono::year(year) /
                                          (swapped ? date.day : date.month) /
                                          (swapped ? date.month : date.day);
  const bool exists = day.ok() && Date::of(day, date.seconds).is_in_calendar();
  return exists ? std::optional(Date::of(day, date.seconds)) : std::nullopt;
}

struct WrittenPeriod {
  int year = 0;
  int part = 0;
  Periods says = Periods::unstated;
};

std::optional<WrittenPeriod> written_period(std::string text, bool may_be_digits) {
  text = lower_case(text.substr(0, 20));
  if (may_be_digits && has_digits(text, 6, 6)) {
    text.insert(4, "-");
  }
  if (text.size() > 5 && (text[4] == 'w' || text[4] == 'm') &&
      has_digits(text.substr(0, 4), 4, 4)) {
    text.insert(4, "-");
  }
  const std::size_t mark = text.find_first_of("-/ ");
  if (mark == std::string::npos) {
    return std::nullopt;
  }
  std::string year = text.substr(0, mark);
  std::string part = text.substr(mark + 1);
  if (month_named(year) > 0) {
    std::swap(year, part);
  }
  if (!has_digits(year, 4, 4)) {
    return std::nullopt;
  }
  if (month_named(part) > 0) {
    return WrittenPeriod{std::stoi(year), month_named(part), Periods::months};
  }
  const Periods says = part.starts_with('w')
                           ? Periods::iso_weeks
                           : (part.starts_with('m') ? Periods::months : Periods::unstated);
  part.erase(0, says == Periods::unstated ? 0 : 1);
  return has_digits(part, 1, 2) && (text[mark] != ' ' || says != Periods::unstated)
             ? std::optional(WrittenPeriod{std::stoi(year), std::stoi(part), says})
             : std::nullopt;
}

/// In both systems week 1 is the one with 4 January in it. ISO's begin on Monday, and MMWR's on
/// Sunday.
Period period_numbered(int year, int part, Periods periods, const Span& where) {
  namespace chrono = std::chrono;
  if (year < 2 || year > 9998) {
    where.fail("there is no such year", "write it with four digits");
  }
  if (periods == Periods::months) {
    if (part < 1 || part > 12) {
      where.fail("there is no such month",
                 "if these are weeks, write them as 2020-W52, or in a fit give `time = { week = "
                 "COLUMN }`");
    }
    const chrono::year_month month = chrono::year(year) / part;
    return {Date::of(month / 1), Date::of((month + chrono::months(1)) / 1)};
  }
  const auto first_day = [&](int of) {
    const chrono::sys_days fourth = chrono::year(of) / 1 / 4;
    return fourth - (chrono::weekday(fourth) -
                     (periods == Periods::mmwr_weeks ? chrono::Sunday : chrono::Monday));
  };
  const chrono::sys_days begin = first_day(year) + chrono::weeks(part - 1);
  if (part < 1 || begin >= first_day(year + 1)) {
    const bool is_iso = periods != Periods::mmwr_weeks;
    where.fail(fmt::format("{} has no {} week {}", year, is_iso ? "ISO" : "MMWR", part),
               fmt::format("check the row, or give `system = \"{}\"` in the fit's `time`",
                           is_iso ? "mmwr" : "iso"));
  }
  return {Date::of(begin), Date::of(begin).after(7)};
}

}  // namespace

bool looks_like_a_period(const Cell& cell) {
  return cell.text.size() > 5 && written_period(cell.text, false).has_value();
}

std::optional<Period> period_in(const Cell& cell, const Span& where, Periods periods) {
  const auto written = written_period(cell.text, periods != Periods::unstated);
  if (!written) {
    return std::nullopt;
  }
  const bool are_weeks = periods == Periods::iso_weeks || periods == Periods::mmwr_weeks;
  const Periods kind = are_weeks && written->says != Periods::months
                           ? periods
                           : (written->says == Periods::unstated ? Periods::months : written->says);
  return period_numbered(written->year, written->part, kind, where);
}

Period period_of(const Cell& year, const Cell& part, const SourcePtr& source, Periods periods) {
  const auto whole = [&](const Cell& cell, int named, std::string_view what) {
    const bool has_w =
        periods != Periods::months && (cell.text.starts_with('W') || cell.text.starts_with('w'));
    const double number =
        named > 0 ? named : parse_number(cell.text.substr(has_w ? 1 : 0)).value_or(-1);
    if (number < (&cell == &year ? 1000 : 0) || number > 9999 || number != std::floor(number)) {
      Span{source, cell.offset, cell.length}.fail(
          cell.text.empty() ? "this cell is empty"
                            : fmt::format("'{}' is not a {}", cell.text, what),
          "give every row its whole year, and its week or month; remove any row of totals");
    }
    return static_cast<int>(number);
  };
  const bool is_month = periods == Periods::months;
  const int of_year = whole(year, 0, "year");
  return period_numbered(
      of_year, whole(part, is_month ? month_named(part.text) : 0, is_month ? "month" : "week"),
      periods, {source, part.offset, part.length});
}

bool looks_like_a_date(const Cell& cell) { return written_date(cell.text).has_value(); }

std::vector<double> read_dates(const Cells& cells, const SourcePtr& source,
                               const Calendar& calendar) {
  const int near = calendar.start ? static_cast<int>(calendar.start->day().year()) : 2000;
  const auto span_at = [&](std::size_t row) {
    return Span{source, cells[row].offset, cells[row].length};
  };
  std::array<std::vector<Date>, 2> readings;  // with days first, and with months; while they hold
  std::optional<std::size_t> doubtful;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    const auto written = written_date(cells[row].text);
    if (!written) {
      span_at(row).fail(cells[row].text.empty() ? "this cell is empty"
                                                : "'" + cells[row].text + "' is not a date",
                        "in a column of dates every cell needs one, such as 2021-01-30");
    }
    for (const bool month_first : {false, true}) {
      std::vector<Date>& reading = readings.at(month_first ? 1 : 0);
      if (const auto date = date_of(*written, month_first, near); date && reading.size() == row) {
        reading.push_back(*date);
      }
    }
    if (std::max(readings[0].size(), readings[1].size()) == row) {
      span_at(row).fail("there is no such date, with day and month in the order of the rows above",
                        "write every date as year-month-day, such as 2021-01-30");
    }
    if (!doubtful && written->order == WrittenDate::Order::unknown &&
        written->day != written->month) {
      doubtful = row;
    }
  }
  if (doubtful && readings[0].size() == readings[1].size()) {
    span_at(*doubtful).fail(
        fmt::format("this could be {} or {}, and no row tells the day from the month",
                    readings[0][*doubtful].text(), readings[1][*doubtful].text()),
        "save the dates as year-month-day, or give the workbook itself");
  }
  std::vector<double> times;
  for (const Date date : readings.at(readings[0].size() == cells.size() ? 0 : 1)) {
    times.push_back(calendar.time_of(date, span_at(times.size())));
  }
  return times;
}

}  // namespace episweep
