#include "host/tables/series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "host/support/sorting.hpp"
#include "host/tables/decimal_marks.hpp"
#include "host/tables/sheet_grid.hpp"

namespace episweep {
namespace {

bool is_wanted(const RowChoice::Wanted& wanted, const std::string& text) {
  return wanted.is_number ? parse_number(text) == parse_number(wanted.text) : text == wanted.text;
}

template <class Item>
void put_in_order(std::vector<Item>& items, const std::vector<std::size_t>& order) {
  if (!items.empty()) {
    std::vector<Item> before = std::exchange(items, {});
    for (const std::size_t row : order) {
      items.push_back(std::move(before[row]));
    }
  }
}

void sort_by_time(TimeSeries& series) {
  const std::vector<double> times = series.times.values;
  for (std::size_t row = 1; row < times.size(); ++row) {
    series.rises = series.rises && times[row] >= times[row - 1];
    series.falls = series.falls && times[row] <= times[row - 1];
    series.wraps = series.wraps || (!series.has_dates && times[row - 1] >= 50 &&
                                    times[row - 1] <= 53 && times[row] >= 1 && times[row] <= 3);
  }
  if (series.rises) {
    return;
  }
  std::vector<std::size_t> order(times.size());
  std::iota(order.begin(), order.end(), 0);
  sort_stably(order, {}, [&](std::size_t row) { return times[row]; });
  series.columns.push_back(std::move(series.times));
  for (NumberColumn& column : series.columns) {
    put_in_order(column.values, order);
    put_in_order(column.cells, order);
  }
  series.times = std::move(series.columns.back());
  series.columns.pop_back();
  put_in_order(series.begins, order);
  put_in_order(series.keys, order);
  put_in_order(series.lines, order);
  put_in_order(series.parts, order);
}

/// For 1 001 and 12 345 678.
Cell without_spaces(Cell cell) {
  const Names groups = split(replaced(cell.text, "\u202f", " "), ' ');
  const auto is_digits = [](const std::string& group) {
    return group.find_first_not_of("0123456789") == std::string::npos;
  };
  if (groups.size() > 1 && groups[0].size() <= 3 && std::ranges::all_of(groups, is_digits) &&
      std::all_of(groups.begin() + 1, groups.end(),
                  [](const std::string& group) { return group.size() == 3; })) {
    cell.text = joined(groups, "");
  }
  return cell;
}

Header header_of_series(const SourcePtr& source, const SeriesLayout& layout, Names needed) {
  const Span all{source, 0, source->text.size()};
  if (!layout.across.empty()) {
    auto header = header_of_times(source, false);
    header = header ? header : header_of_times(source, true);
    if (!header) {
      all.fail("no line of this table holds times or dates",
               "check its header, or remove `across`");
    }
    return *header;
  }
  needed.push_back(layout.time);
  needed.insert(needed.end(), layout.year.empty() ? 0 : 1, layout.year);
  return find_header(source, needed, "the columns '" + joined(needed, "' and '") + "'", true);
}

}  // namespace

bool SeriesLayout::adds() const { return std::ranges::any_of(where, &RowChoice::is_list); }

/// Goes through the table once.
class SeriesTable::Reader {
 public:
  Reader(const SeriesTable& table, const Names& headings)
      : source_(table.source_),
        layout_(table.layout_),
        header_(table.header_),
        marks_(source_, header_.separator) {
    const Span first = span_of(header_.cells[0]);
    if (layout_.across.empty()) {
      time_places_ = {header_.place_of(layout_.time, first)};
    } else {
      find_times_across();
    }
    year_ =
        layout_.year.empty() ? std::nullopt : std::optional(header_.place_of(layout_.year, first));
    series_.times = {layout_.time, span_of(header_.cells[time_places_[0]]), {}, ""};
    for (const std::string& heading : headings) {
      places_.push_back(heading == layout_.across ? across : header_.place_of(heading, first));
      series_.columns.push_back(
          {heading,
           span_of(header_.cells[std::min(places_.back(), header_.cells.size() - 1)]),
           {},
           ""});
    }
    for (const auto* choices : {&layout_.where, &layout_.keys}) {
      for (const RowChoice& choice : *choices) {
        choices_.push_back({choice, header_.place_of(choice.column, choice.span),
                            choices == &layout_.keys, std::vector<bool>(choice.values.size())});
      }
    }
  }

  TimeSeries read(Names& warnings) {
    if (choices_.empty() &&
        static_cast<std::size_t>(std::ranges::count(source_->text, '\n')) / 2 > layout_.most_rows) {
      fail_as_too_long();
    }
    // A time in the first column would begin with the #, and a date is no number.
    std::vector<std::size_t> numbers = layout_.across.empty() ? places_ : time_places_;
    numbers.insert(numbers.end(), time_places_[0] == 0 ? 1 : 0, 0);
    for_each_row(
        source_, header_, [&](Cells& cells, std::size_t offset) { add_row(cells, offset); },
        [&](const Cells& cells) {
          is_blank(cells) ? check_comment(source_, header_, cells, numbers) : void();
          return false;
        });
    check_choices(warnings);
    if (series_.lines.empty()) {
      series_.times.span.fail(
          choices_.empty() ? "the table has no rows"
                           : "no row has all the values that are asked for",
          choices_.empty() ? "add rows of numbers" : "check which of them go together");
    }
    read_times();
    if (std::string warning = marks_.settle(); !warning.empty()) {
      warnings.push_back(std::move(warning));
    }
    sort_by_time(series_);
    return std::move(series_);
  }

 private:
  static constexpr std::size_t across = SIZE_MAX;

  struct Choice {
    const RowChoice& wanted;
    std::size_t place;
    bool is_key;
    std::vector<bool> is_met;
    std::set<std::string> others = {};  // the first few
  };

  [[nodiscard]] Span span_of(const Cell& cell) const { return {source_, cell.offset, cell.length}; }

  [[noreturn]] void fail_as_too_long() const {
    series_.times.span.fail(
        "this table has more than the limit of " + counted(layout_.most_rows, "row") + " of data",
        "choose fewer with `where`, or add the counts up by week");
  }

  void find_times_across() {
    const auto is_dated = [](const Cell& cell) {
      return looks_like_a_date(cell) || looks_like_a_period(cell);
    };
    const bool has_dates = std::ranges::any_of(header_.cells, is_dated);
    for (std::size_t i = 0; i < header_.cells.size(); ++i) {
      if (has_dates ? is_dated(header_.cells[i]) : looks_numeric(header_.cells[i])) {
        time_places_.push_back(i);
      }
    }
    for (std::size_t i = time_places_.front(); i < time_places_.back(); ++i) {
      if (!std::ranges::binary_search(time_places_, i) && !header_.cells[i].text.empty()) {
        span_of(header_.cells[i])
            .fail("'" + header_.cells[i].text + "' stands among the times, but is none",
                  "correct it, or remove its column");
      }
    }
  }

  /// Gives the row's labels, unless it is not wanted.
  std::optional<Names> chosen(const Cells& cells) {
    Names keys;
    bool is_chosen = true;
    part_ = 0;
    for (Choice& choice : choices_) {
      if (choice.is_key && !is_chosen) {
        break;
      }
      refuse_unknown_cells(span_of(cells[choice.place]));
      const std::string text = normal_name(cells[choice.place].text);
      const auto& values = choice.wanted.values;
      auto found =
          std::ranges::find_if(values, [&](const auto& one) { return is_wanted(one, text); });
      if (found == values.end() && choice.is_key) {
        found = std::ranges::find(values, comparable_labels({text})[0],
                                  [](const auto& one) { return comparable_labels({one.text})[0]; });
      }
      if (found == values.end()) {
        is_chosen = false;
        choice.others.size() < 5000 ? void(choice.others.insert(text)) : void();
        continue;
      }
      for (std::size_t i = 0; i < values.size(); ++i) {
        choice.is_met[i] = choice.is_met[i] || values[i].text == found->text;
      }
      part_ = choice.is_key
                  ? part_
                  : part_ * values.size() + static_cast<std::size_t>(found - values.begin());
      keys.insert(keys.end(), choice.is_key ? 1 : 0, found->text);
    }
    return is_chosen ? std::optional(keys) : std::nullopt;
  }

  void check_choices(Names& warnings) const {
    for (const Choice& choice : choices_) {
      Names others(choice.others.begin(), choice.others.end());
      const auto missed = std::ranges::find(choice.is_met, false);
      if (missed != choice.is_met.end() &&
          (!choice.is_key || !series_.lines.empty() || !others.empty())) {
        const RowChoice::Wanted& wanted =
            choice.wanted.values.begin()[missed - choice.is_met.begin()];
        wanted.span.fail(
            fmt::format("no row of the table has '{}' in the column '{}'", wanted.text,
                        choice.wanted.column),
            suggestion(wanted.text, others,
                       choice.is_key ? "spell it as the table does, and let `where` keep its rows"
                                     : "spell it as the table does"));
      }
      const auto& values = choice.wanted.values;
      if (const auto total = std::ranges::find_if(values, is_total, &RowChoice::Wanted::text);
          total != values.end() && values.size() > 1 && !choice.is_key) {
        warnings.push_back(fmt::format(
            "{}: the rows of '{}' are added to those of other values, and so may count twice",
            source_->name, total->text));
      }
      std::erase_if(others, is_total);
      if (choice.is_key && !others.empty()) {
        others.resize(std::min<std::size_t>(others.size(), 5));
        warnings.push_back(
            fmt::format("{}: rows whose '{}' is no label of the index are left out, such as '{}'",
                        source_->name, choice.wanted.column, joined(others, "', '")));
      }
    }
  }

  [[nodiscard]] bool is_gap(const Cell& cell) const {
    return is_plain_gap(cell.text) ||
           std::ranges::any_of(layout_.missing, [&](const std::string& mark) {
             return mark == cell.text ||
                    (parse_number(mark) && parse_number(mark) == parse_number(cell.text));
           });
  }

  void add_row(Cells& cells, std::size_t offset) {
    if (cells.size() < header_.cells.size() && header_.separator == ' ') {
      span_of(cells.back())
          .fail("this row has fewer cells than the header", "fill it or remove it");
    }
    check_headed(source_, header_, cells, std::min(time_places_[0], std::ranges::min(places_)));
    cells.resize(header_.cells.size(), {"", cells.back().offset + cells.back().length, 0});
    const bool is_footing =
        layout_.across.empty() && is_total(cells[year_.value_or(time_places_[0])].text);
    const auto keys = is_footing ? std::nullopt : chosen(cells);
    std::ranges::for_each(cells, [&](const Cell& cell) { marks_.notice(cell); });
    for (const std::size_t time : keys ? time_places_ : std::vector<std::size_t>{}) {
      if (series_.lines.size() == layout_.most_rows) {
        fail_as_too_long();
      }
      series_.lines.push_back(offset);
      series_.parts.push_back(part_);
      series_.keys.insert(series_.keys.end(), layout_.keys.empty() ? 0 : 1, keys.value_or(Names{}));
      times_.push_back(layout_.across.empty() ? cells[time] : header_.cells[time]);
      series_.times.cells.push_back(span_of(cells[time]));
      years_.insert(years_.end(), year_ ? 1 : 0, cells[year_.value_or(0)]);
      for (std::size_t i = 0; i < places_.size(); ++i) {
        const Cell& cell = cells[places_[i] == across ? time : places_[i]];
        NumberColumn& column = series_.columns[i];
        column.cells.push_back(span_of(cell));
        if (const bool gap = is_gap(cell);
            gap ||
            !(marks_.add(cell, column.values) || marks_.add(without_spaces(cell), column.values))) {
          column.values.push_back(gap ? std::nan("") : HUGE_VAL);
        }
      }
    }
  }

  void read_times() {
    const bool is_named_week = loose_heading(layout_.time).find("week") != std::string::npos;
    // 20210130 is a number too, unless there is a start date.
    const auto is_date = [&](const Cell& cell) {
      return looks_like_a_date(cell) && (layout_.calendar.start || !looks_numeric(cell));
    };
    if (layout_.periods != Periods::unstated || std::ranges::any_of(times_, looks_like_a_period)) {
      read_periods(layout_.periods == Periods::unstated && is_named_week ? Periods::iso_weeks
                                                                         : layout_.periods);
      return;
    }
    for (const Cell& cell : times_) {
      if (!looks_numeric(cell) && !looks_like_a_date(cell)) {
        fail_as_no_time(cell, "write a number, or a date such as 2021-01-30");
      }
    }
    series_.has_dates = std::ranges::any_of(times_, is_date);
    if (series_.has_dates) {
      series_.times.values = read_dates(times_, source_, layout_.calendar);
    }
    for (std::size_t row = 0; row < times_.size() && !series_.has_dates; ++row) {
      (void)marks_.add(times_[row], series_.times.values);
    }
  }

  [[noreturn]] void fail_as_no_time(const Cell& cell, const std::string& remedy) const {
    refuse_unknown_cells(span_of(cell));
    span_of(cell).fail(
        cell.text.empty() ? "this cell is empty" : "'" + cell.text + "' is not a time",
        remedy + "; remove any row of totals");
  }

  void read_periods(Periods periods) {
    series_.has_dates = true;
    const auto may_be_a_season = [](const Cell& cell) {
      const auto year = parse_number(cell.text.substr(0, 4));
      return cell.text.size() == 7 && year &&
             parse_number(cell.text.substr(5)) == std::fmod(*year + 1, 100);
    };
    if (periods == Periods::unstated && std::ranges::all_of(times_, may_be_a_season)) {
      span_of(times_[0]).fail(
          "this could be a month, or a season of two years",
          "give each season the date that ends it, or write months as Jun 2005");
    }
    for (std::size_t row = 0; row < times_.size(); ++row) {
      const Span cell = span_of(times_[row]);
      const auto period = year_ ? period_of(years_[row], times_[row], source_, periods)
                                : period_in(times_[row], cell, periods);
      if (!period) {
        fail_as_no_time(
            times_[row],
            "write a week as 2020-W52 and a month as 2023-01, or name a column of years");
      }
      series_.begins.push_back(layout_.calendar.time_of(period->begin, cell));
      series_.wraps =
          series_.wraps || (year_ && row > 0 && years_[row].text == years_[row - 1].text &&
                            series_.begins[row] < series_.begins[row - 1] - 300);
      series_.times.values.push_back(layout_.calendar.time_of(period->end, cell));
    }
  }

  SourcePtr source_;
  const SeriesLayout& layout_;
  const Header& header_;
  DecimalMarks marks_;
  std::vector<std::size_t> time_places_;
  std::optional<std::size_t> year_;
  std::vector<std::size_t> places_;  // of the columns
  std::vector<Choice> choices_;
  Cells times_;
  Cells years_;
  std::size_t part_ = 0;  // of the row that was last chosen
  TimeSeries series_;
};

SeriesTable::SeriesTable(SourcePtr source, SeriesLayout layout, const Names& needed)
    : source_(std::move(source)),
      layout_(std::move(layout)),
      header_(header_of_series(source_, layout_, needed)) {}

bool SeriesTable::has(const std::string& heading) const {
  return heading == layout_.across || header_.find(heading).has_value();
}

TimeSeries SeriesTable::read(const Names& headings, Names& warnings) const {
  return Reader(*this, headings).read(warnings);
}

std::string SeriesTable::text_at(const TimeSeries& series, std::size_t row,
                                 std::size_t place) const {
  return row_at(*source_, header_, series.lines[row])[place].text;
}

void fail_as_no_observation(const Span& cell, std::string_view remedy) {
  refuse_unknown_cells(cell);
  cell.fail("'" + replaced(std::string(trimmed(cell.text())), "\"", "") + "' is not a number",
            remedy);
}

bool is_plain_gap(std::string_view text) {
  static const Names spellings{"", "na", "nan", "n/a", "#n/a", "<na>"};
  return std::ranges::count(spellings, lower_case(text)) > 0;
}

bool is_total(const std::string& label) {
  static const Names totals{"total", "totals", "grandtotal", "sum", "all", "allages", "overall"};
  return std::ranges::count(totals, comparable_labels({label})[0]) > 0;
}

}  // namespace episweep
