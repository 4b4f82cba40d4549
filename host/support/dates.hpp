// Calendar dates, and the start date from which a model counts its days.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/source.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// In the Gregorian calendar, by the clock as it was written: time zones are passed over.
struct Date {
  static constexpr double seconds_a_day = 86400;

  double seconds = 0;  // since 1970-01-01

  static Date of(std::chrono::year_month_day day, double seconds_since_midnight = 0);

  [[nodiscard]] Date after(double days) const { return {seconds + days * seconds_a_day}; }
  [[nodiscard]] double days_since(Date start) const {
    return (seconds - start.seconds) / seconds_a_day;
  }

  /// Whether it lies in the years 1 to 9999, as `day` and `text` need.
  [[nodiscard]] bool is_in_calendar() const;
  [[nodiscard]] std::chrono::year_month_day day() const;

  /// 2020-03-01, or 2020-03-01 12:30:00 if that is not midnight or it is `with_time`.
  [[nodiscard]] std::string text(bool with_time = false) const;
};

/// For 12:30, 12:30:15.5, 1:30 PM and 12:30:00Z: the seconds since midnight.
std::optional<double> time_of_day(std::string_view text);

/// For 2020-03-01, with or without a time of day. Nothing for text of another form, and an error
/// for a day that does not exist.
std::optional<Date> iso_date(const Span& text);

/// Fails on a month, a week or a date in another spelling, such as 2023-01 or 5/1/2023, which would
/// pass for arithmetic. Its year must be within a century of the start.
void reject_other_date(const Span& text, Date start);

/// A date was used, but there is no start date to count from.
struct NoStartDate : InputError {
  NoStartDate(const InputError& error, Date used) : InputError(error), date(used) {}
  Date date;
};

struct Calendar {
  std::optional<Date> start;  // the moment at which t is 0

  /// `where` is the date's place in the user's text.
  [[nodiscard]] double time_of(Date date, const Span& where) const;

  /// For messages: the date, or else "t = 12".
  [[nodiscard]] std::string text_of(double time) const;

  /// The day on which the time falls, or nothing if there is none.
  [[nodiscard]] std::string day_of(double time) const;

  /// For a table's column of dates. All have a time of day if any has; none without a start date.
  [[nodiscard]] Names cells_of(const std::vector<double>& times) const;
};

}  // namespace episweep
