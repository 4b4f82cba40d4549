#include "host/support/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "host/support/options.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

namespace chrono = std::chrono;

/// Whether it has a digit wherever the pattern has a 0, and is otherwise the same.
bool fits_pattern(std::string_view text, std::string_view pattern) {
  return std::ranges::equal(text, pattern, [](char c, char wanted) {
    return wanted == '0' ? c >= '0' && c <= '9' : c == wanted;
  });
}

bool is_time_zone(std::string_view text) {
  const std::string_view offset = text.substr(std::min<std::size_t>(text.size(), 1));
  return text.empty() || text == "z" || text == "utc" || text == "gmt" ||
         ((text[0] == '+' || text[0] == '-') &&
          (fits_pattern(offset, "00") || fits_pattern(offset, "0000") ||
           fits_pattern(offset, "00:00")));
}

}  // namespace

Date Date::of(chrono::year_month_day day, double seconds_since_midnight) {
  const auto days = static_cast<double>(chrono::sys_days(day).time_since_epoch().count());
  return {days * seconds_a_day + seconds_since_midnight};
}

bool Date::is_in_calendar() const {
  return seconds >= of(chrono::year(1) / 1 / 1).seconds &&
         std::round(seconds) < of(chrono::year(10000) / 1 / 1).seconds;
}

chrono::year_month_day Date::day() const {
  const double days = std::floor(std::round(seconds) / seconds_a_day);
  return chrono::sys_days(chrono::days(static_cast<int>(days)));
}

std::string Date::text(bool with_time) const {
  const chrono::year_month_day today = day();
  const auto clock = static_cast<int>(std::round(seconds) - of(today).seconds);
  return fmt::format("{:04}-{:02}-{:02}", static_cast<int>(today.year()),
                     static_cast<unsigned>(today.month()), static_cast<unsigned>(today.day())) +
         (clock == 0 && !with_time
              ? ""
              : fmt::format(" {:02}:{:02}:{:02}", clock / 3600, clock / 60 % 60, clock % 60));
}

std::optional<double> time_of_day(std::string_view text) {
  const std::size_t end = std::min(text.find_first_not_of("0123456789:."), text.size());
  const Names parts = split(text.substr(0, end), ':');
  const std::string rest = lower_case(trimmed(text.substr(end)));
  const bool of_twelve = rest == "am" || rest == "pm";
  if (parts.size() < 2 || parts.size() > 3 || !fits_pattern(parts[1], "00") ||
      !(fits_pattern(parts[0], "0") || fits_pattern(parts[0], "00")) ||
      !(of_twelve || is_time_zone(rest))) {
    return std::nullopt;
  }
  const int hour = std::stoi(parts[0]);
  const int minute = std::stoi(parts[1]);
  const double second = parts.size() == 3 ? parse_number(parts[2]).value_or(99) : 0;
  const int hours = of_twelve ? hour % 12 + (rest == "pm" ? 12 : 0) : hour;
  const double seconds = 3600 * hours + 60 * minute + second;
  const bool exists =
      minute < 60 && second < 61 && seconds <= Date::seconds_a_day && (!of_twelve || hour <= 12);
  return exists ? std::optional(seconds) : std::nullopt;
}

std::optional<Date> iso_date(const Span& text) {
  constexpr std::string_view pattern = "0000-00-00";
  const std::string written(trimmed(text.text()));
  if (!fits_pattern(written.substr(0, pattern.size()), pattern)) {
    return std::nullopt;
  }
  const std::string_view rest = std::string_view(written).substr(pattern.size());
  const bool has_time = rest.starts_with('T') || rest.starts_with('t') || rest.starts_with(' ');
  const double seconds = has_time ? time_of_day(rest.substr(1)).value_or(-1) : 0;
  if (seconds < 0 || (!has_time && !rest.empty())) {
    return std::nullopt;
  }
  const chrono::year_month_day day = chrono::year(std::stoi(written)) /
                                     std::stoi(written.substr(5, 2)) /
                                     std::stoi(written.substr(8, 2));
  if (!day.ok() || !Date::of(day, seconds).is_in_calendar()) {
    text.fail("there is no such date", "write the year, the month and the day, as in 2020-03-31");
  }
  return Date::of(day, seconds);
}

void reject_other_date(const Span& text, Date start) {
  const std::string_view written = trimmed(text.text());
  for (const std::string_view pattern :
       {"0000-00", "0000-0", "0000-W00", "0000-W0", "0000/00/00", "0000/0/0", "0000/00/0",
        "0000/0/00", "0000-0-0", "0000-00-0", "0000-0-00", "00/00/0000", "0/0/0000", "00/0/0000",
        "0/00/0000", "00-00-0000", "0-0-0000", "00-0-0000", "0-00-0000"}) {
    if (fits_pattern(written, pattern) &&
        std::abs(std::stoi(std::string(written.substr(pattern.find("0000"), 4))) -
                 static_cast<int>(start.day().year())) <= 100) {
      text.fail("this looks like a date, but would be worked out as a number",
                "write the year, the month and the day, as in 2023-01-31");
    }
  }
}

double Calendar::time_of(Date date, const Span& where) const {
  if (start) {
    return date.days_since(*start);
  }
  throw NoStartDate(
      where.error("this is a date, but there is no start date to count days from",
                  fmt::format("give one, as `start = {}` under [time], or as {}", date.text(),
                              option("start", date.text().substr(0, 10)))),
      date);
}

std::string Calendar::text_of(double time) const {
  return start && start->after(time).is_in_calendar() ? start->after(time).text()
                                                      : "t = " + number_text(time);
}

std::string Calendar::day_of(double time) const {
  return start && start->after(time).is_in_calendar() ? Date::of(start->after(time).day()).text()
                                                      : "";
}

Names Calendar::cells_of(const std::vector<double>& times) const {
  if (!start) {
    return {};
  }
  const bool with_time = std::ranges::any_of(times, [from = *start](double time) {
    return std::fmod(std::round(from.after(time).seconds), Date::seconds_a_day) != 0;
  });
  Names cells;
  for (const double time : times) {
    const Date date = start->after(time);
    cells.push_back(date.is_in_calendar() ? date.text(with_time) : "");
  }
  return cells;
}

}  // namespace episweep
