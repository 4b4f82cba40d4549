#include "host/sweep/data_doubts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace episweep {
namespace {

/// Whether a word of the heading begins as one of these does.
bool has_word(const std::string& heading, const Names& stems) {
  return std::ranges::any_of(split(loose_heading(heading), '_'), [&](const std::string& word) {
    return std::ranges::any_of(stems, [&](const std::string& stem) {
      return word.starts_with(stem) || ((stem == "week" || stem == "year") && word.ends_with(stem));
    });
  });
}

std::string as_key(const std::string& heading) {
  const bool is_bare = !heading.empty() && loose_heading(heading) == lower_case(heading) &&
                       std::ranges::all_of(heading, [](unsigned char c) { return c < 128; });
  return is_bare ? heading : '"' + heading + '"';
}

std::string warning_of_years(const SeriesTable& table, const TimeSeries& series, bool has_twins) {
  const std::string& time = series.times.name;
  const bool are_months = has_word(time, {"month", "monat", "mois"});
  if (!table.layout().year.empty() && series.wraps && !has_twins) {
    return fmt::format(
        "'{}' in the data starts again while '{}' stays the same, so the rows after that are put "
        "before the others. "
        "If that is a season's year, give each row its calendar year",
        time, table.layout().year);
  }
  if (!series.has_dates && series.times.values.front() > 180'000 &&
      series.times.values.back() < 220'054) {
    return fmt::format(
        "'{0}' in the data looks like a year and a week or month, but is read as a plain number. "
        "Give "
        "`time = {{ {1} = \"{0}\" }}` in [fit], with a date as the start",
        time, are_months ? "month" : "week");
  }
  if (series.has_dates || series.times.values.back() > 53 ||
      !(series.wraps || are_months ||
        has_word(time, {"week", "wk", "woche", "semaine", "semana"}))) {
    return "";
  }
  const Names& headings = table.header().names;
  const auto year = std::ranges::find_if(headings, [&](const std::string& heading) {
    return heading != time && has_word(heading, {"year", "yr", "jahr", "année", "annee", "año"});
  });
  bool differs = false;
  for (std::size_t row = 1; row < series.lines.size() && year != headings.end() && !differs;
       ++row) {
    const auto place = static_cast<std::size_t>(year - headings.begin());
    differs = table.text_at(series, row, place) != table.text_at(series, 0, place);
  }
  const bool goes_back = series.wraps || (are_months && !series.rises && !series.falls);
  if (!differs && (!goes_back || has_twins)) {
    return "";
  }
  return fmt::format(
      "'{0}' in the data starts again in a new year, but is read as a plain number, which puts the "
      "rows out of order. "
      "Give `time = {{ year = \"{1}\", {2} = \"{0}\" }}` in [fit], with a date as the start and "
      "rates by the day",
      time, year != headings.end() ? *year : "YEAR", are_months ? "month" : "week");
}

/// Counts that only grow are convex, as an exponential is, and those that grow slowly also fall by
/// chance. Running totals do neither.
bool look_like_totals(const std::vector<double>& values, bool is_named_so) {
  const std::size_t count = values.size();
  // Published totals are revised downwards now and then.
  std::size_t falls = 0;
  for (std::size_t i = 1; i < count; ++i) {
    falls += values[i] < 0.9 * values[i - 1] ? count : (values[i] < values[i - 1] ? 1 : 0);
  }
  if (count < 3 || falls > count / (is_named_so ? 6 : 15) || values.front() >= values.back()) {
    return false;
  }
  double chance = 1;  // of no fall, if they were Poisson's counts
  bool is_rough = false;
  for (std::size_t i = 1; i < count; ++i) {
    const double rise = std::max(values[i] - values[i - 1], 0.0);
    chance *= std::erfc(-(rise + 0.5) / std::sqrt(2 * (values[i] + values[i - 1] + 1e-9))) / 2;
    is_rough = is_rough || (i > 1 && rise < values[i - 1] - values[i - 2] - 1);
  }
  const std::size_t half = (count - 1) / 2;
  const bool is_not_convex =
      values.back() - values[count - 1 - half] <= 1.2 * (values[half] - values.front());
  return is_named_so || (count >= 8 && is_not_convex && values.back() >= 2 * values.front() + 5) ||
         (is_rough && chance < 0.005);
}

/// Values that come at even distances among empty rows, or that are high after each gap.
bool look_accumulated(const Observations& data, std::size_t stream,
                      const std::vector<std::size_t>& rows) {
  const std::vector<double>& values = data.columns[stream].values;
  std::array<double, 2> sums{};
  std::array<double, 2> counts{};
  bool all_skip = rows.size() > 1;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const std::size_t skipped = rows[i] - rows[i - 1] - 1;
    const auto is_filled = [&](const NumberColumn& other) {
      return !other.name.empty() && !std::isnan(other.values[rows[i] - 1]);
    };
    all_skip =
        all_skip && (skipped > 1 || (skipped == 1 && std::ranges::any_of(data.columns, is_filled)));
    sums.at(skipped > 0 ? 1 : 0) += values[rows[i]];
    ++counts.at(skipped > 0 ? 1 : 0);
  }
  return all_skip ||
         (counts[0] >= 3 && counts[1] >= 3 && sums[1] / counts[1] > 1.7 * sums[0] / counts[0] + 3);
}

/// Large counts at even distances, with nothing but zeros between.
bool has_zeros_for_gaps(const std::vector<double>& values) {
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < values.size(); ++i) {
    places.insert(places.end(), values[i] > 0 ? 1 : 0, i);
  }
  const auto is_odd = [&](std::size_t a, std::size_t b) {
    return (b - a) % (places[1] - places[0]) != 0 || values[b] < 5;
  };
  return places.size() > 2 && places[1] > places[0] + 2 &&
         std::ranges::adjacent_find(places, is_odd) == places.end();
}

}  // namespace
std::string warning_of_long_interval(const Observations& data, std::size_t stream,
                                     const DataRows& rows, double start) {
  std::vector<double> lengths(data.times.size());
  for (std::size_t row = 0; row < lengths.size(); ++row) {
    lengths[row] = data.times[row] - std::fmax(rows.begins[stream][row], start);
  }
  std::vector<double> sorted = lengths;
  std::ranges::sort(sorted);
  const double usual = sorted[sorted.size() / 2];
  const auto regular = std::ranges::count_if(
      lengths, [&](double length) { return std::abs(length - usual) <= 0.15 * usual; });
  for (const std::size_t row : data.rows_observed(stream)) {
    if (lengths.size() >= 5 && 3 * regular >= 2 * std::ssize(lengths) &&
        lengths[row] > 1.5 * usual) {
      return fmt::format(
          "the count on line {} of the data is compared with the incidence over a time of {}, "
          "where most rows have {}. If "
          "it does not cover all of that, check its time, and add a row with NA where its interval "
          "begins or ends",
          rows.time_cells[row].line(), readable(lengths[row]), readable(usual));
    }
  }
  return "";
}

std::string warning_of_layout(const SeriesTable& table, const TimeSeries& series,
                              const Value& fit) {
  const bool has_twins =
      std::ranges::adjacent_find(series.times.values) != series.times.values.end();
  if (std::string warning = warning_of_years(table, series, has_twins); !warning.empty()) {
    return warning;
  }
  const Value* time = fit.find("time");
  if (table.layout().periods == Periods::iso_weeks && time != nullptr &&
      time->find("system") == nullptr && has_word(series.times.name, {"mmwr"})) {
    return "the weeks in '" + series.times.name +
           "' are read as ISO's. Give `system = \"mmwr\"` in `time`, or else \"iso\"";
  }
  const Value* where = fit.find("where");
  const bool is_meant = where != nullptr && where->items.empty();
  const SeriesTable::Difference other =
      has_twins && !is_meant ? table.difference_in(series) : SeriesTable::Difference{};
  const auto adds_all = [](const RowChoice& choice) {
    return choice.is_list && choice.values.size() == 1;
  };
  if (other.column.empty() ||
      (!other.has_total && std::ranges::any_of(table.layout().where, adds_all))) {
    return "";
  }
  return fmt::format(
      "rows of the data that have the same time differ in '{}', but are {}{}. Choose some in "
      "[fit], as in `where = {{ {} = \"{}\" }}`{}",
      other.column, table.layout().adds() ? "added too" : "all fitted as observations of one thing",
      other.has_total ? ", '" + other.example + "' among them" : "", as_key(other.column),
      other.example,
      table.layout().adds() ? "" : ", add several by a list, or fit each label with `groups`");
}

std::string warning_of_interval(const TimeSeries& series, const Calendar& calendar) {
  const std::vector<double>& times = series.times.values;
  if (!series.begins.empty() || times.size() < 3 || has_word(series.times.name, {"end"})) {
    return "";
  }
  const auto all_are = [&](const auto& is_so) {
    return series.has_dates && std::ranges::all_of(times, [&](double time) {
             return is_so(calendar.start.value_or(Date{}).after(time).day());
           });
  };
  using Day = std::chrono::year_month_day;
  std::string sign;
  if (has_word(series.times.name, {"start", "begin", "commenc"})) {
    sign = "the heading '" + series.times.name + "' suggests that";
  } else if (all_are([](Day day) { return std::chrono::weekday(day) == std::chrono::Monday; })) {
    sign = "every date in the data is a Monday, so perhaps";
  } else if (all_are([](Day day) { return day.day() == std::chrono::day(1); })) {
    sign = "every date in the data is the first of a month, so perhaps";
  }
  return sign.empty() ? ""
                      : sign +
                            " each row's date begins its interval, but it is taken to end it. Give "
                            "`interval = \"after\"` in [fit], or else `interval = \"before\"`";
}

Names warnings_of_counts(const Observations& data, std::size_t stream, const std::string& heading,
                         const Value& fit) {
  const std::vector<std::size_t> observed = data.rows_observed(stream);
  std::vector<double> values(observed.size());
  std::ranges::transform(observed, values.begin(),
                         [&](std::size_t row) { return data.columns[stream].values[row]; });
  const auto is_denied = [&](std::string_view key) {
    return fit.find(key) != nullptr && fit.find(key)->kind == Value::Kind::list &&
           fit.find(key)->items.empty();
  };
  Names warnings;
  if (!is_denied("cumulative") && !has_word(heading, {"new", "daily", "weekly", "incid"}) &&
      look_like_totals(values, has_word(heading, {"tot", "cum"}))) {
    warnings.push_back(
        fmt::format("'{0}' looks like a running total, but is fitted as new cases. Give "
                    "`cumulative = [\"{0}\"]` in [fit], or else `cumulative = []`",
                    heading));
  }
  if (!is_denied("accumulate") && has_zeros_for_gaps(values)) {
    warnings.push_back(
        fmt::format("'{0}' is zero but for values at even distances. If those cover the time "
                    "between, give `accumulate = [\"{0}\"]` "
                    "and `missing = [0]` in [fit], or else `accumulate = []`",
                    heading));
  }
  if (!is_denied("accumulate") && look_accumulated(data, stream, observed)) {
    warnings.push_back(fmt::format(
        "'{0}' has empty rows before its values, and each value is taken to cover only its own "
        "row. If it covers the "
        "time since the last, give `accumulate = [\"{0}\"]` in [fit], or else `accumulate = []`",
        heading));
  }
  return warnings;
}

}  // namespace episweep
