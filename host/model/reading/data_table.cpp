#include "host/model/reading/data_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include "host/tables/series.hpp"
#include "host/tables/sheet_grid.hpp"

namespace episweep {
namespace {

/// 20210130, or 202105 for a month or a week.
bool may_be_a_date(double time) {
  const auto within = [](double x, double least, double most) { return x >= least && x <= most; };
  const double last = std::fmod(time, 100);
  const double rest = std::floor(time / 100);
  return time == std::floor(time) && ((within(rest, 1800, 2200) && within(last, 1, 53)) ||
                                      (within(rest, 180000, 220000) &&
                                       within(std::fmod(rest, 100), 1, 12) && within(last, 1, 31)));
}

RowChoice choice_of(const Syntax& pair) {
  const Syntax& given = pair.operands[1];
  RowChoice choice{normal_name(pair.operands[0].text),
                   pair.operands[0].span,
                   {},
                   given.kind == Syntax::Kind::list};
  for (const Syntax& value : choice.is_list ? given.operands : std::vector{given}) {
    const bool is_number = value.kind == Syntax::Kind::number;
    if (!is_number && value.kind != Syntax::Kind::text) {
      value.span.fail("expected a text in quotes, a number or an index",
                      R"(write `town = "North"`)");
    }
    choice.values.push_back(
        {is_number ? number_text(value.number) : normal_name(value.text), is_number, value.span});
  }
  return choice;
}

/// A step lasts through its week or month, and a line passes through the middle of it.
void add_points(DataTable& table, const TimeSeries& series) {
  const NumberColumn& column = series.columns[0];
  const bool has_periods = !series.begins.empty();
  std::optional<DataTable::Gap> gap;
  const auto add = [&](double time, std::size_t row) {
    if (gap) {
      gap->to = time;
      table.gaps.push_back(*std::exchange(gap, std::nullopt));
    }
    table.times.push_back(time);
    table.values.push_back(column.values[row]);
  };
  std::size_t last = 0;
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    const double end = series.times.values[row];
    const double begin = has_periods ? series.begins[row] : end;
    const bool is_known = std::isfinite(column.values[row]);
    const bool is_after_none = has_periods && row > 0 && begin > series.times.values[row - 1];
    if ((!is_known || is_after_none) && !gap && !table.times.empty()) {
      gap = {table.linear ? table.times.back()
                          : (is_after_none ? series.times.values[row - 1] : begin),
             HUGE_VAL, (is_after_none ? series.times : column).cells[row]};
    }
    if (is_known && has_periods && table.linear && table.times.empty()) {
      add(begin, row);
    }
    if (is_known) {
      add(table.linear ? (begin + end) / 2 : begin, last = row);
    } else if (table.times.empty()) {
      table.gaps.push_back(
          {-HUGE_VAL, end + (has_periods ? 0 : 1e-9 * (1 + std::abs(end))), column.cells[row]});
    }
  }
  if (table.times.empty()) {
    column.span.fail("this column has no numbers", "check its heading");
  }
  if (gap) {
    gap->from = has_periods ? series.times.values[last] : gap->from;
    table.gaps.push_back(*std::exchange(gap, std::nullopt));
  }
  if (has_periods) {
    add(series.times.values[last], last);
  }
}

}  // namespace

void DataTable::check_covers(double start, double end) const {
  const auto is_needed = [&](const Gap& gap) { return start < gap.to && end > gap.from; };
  if (const auto gap = std::ranges::find_if(gaps, is_needed); gap != gaps.end()) {
    refuse_unknown_cells(gap->cell);
    gap->cell.fail(
        fmt::format(
            "the data '{}' have no number here, or none just before, and are needed from {} to {}",
            name, calendar.text_of(start), calendar.text_of(end)),
        "fill the cell with a plain number, or shorten the span");
  }
  if (start < times.front() || end > times.back()) {
    span.fail(fmt::format("the data '{}' run from {} to {}, but are needed {}", name,
                          calendar.text_of(times.front()), calendar.text_of(times.back()),
                          start < times.front() ? "from " + calendar.text_of(start)
                                                : "until " + calendar.text_of(end)),
              "extend the table, or shorten the span");
  }
}

double DataTable::at(double time) const {
  check_covers(time, time);
  const auto i =
      static_cast<std::size_t>(std::ranges::upper_bound(times, time) - times.begin() - 1);
  return linear && i + 1 < times.size()
             ? std::lerp(values[i], values[i + 1], (time - times[i]) / (times[i + 1] - times[i]))
             : values[i];
}

DataTable read_data_table(const Statement& statement, const FileOpener& open,
                          const Calendar& calendar) {
  const Syntax& call = statement.value;
  const auto is_text = [](const Syntax& operand) { return operand.kind == Syntax::Kind::text; };
  if (call.kind != Syntax::Kind::call || (call.text != "linear" && call.text != "step") ||
      call.operands.size() < 3 ||
      !std::ranges::all_of(std::span(call.operands).first(3), is_text) ||
      !std::ranges::all_of(std::span(call.operands).subspan(3), is_named_argument)) {
    call.span.fail("data come from linear(...) or step(...), with a file and two of its columns",
                   R"(write `data rain = linear("rain.csv", "day", "mm")`)");
  }
  SeriesLayout layout{.time = call.operands[1].text, .calendar = calendar};
  std::ranges::transform(std::span(call.operands).subspan(3), std::back_inserter(layout.where),
                         choice_of);
  const std::string& heading = call.operands[2].text;
  const SeriesTable file(open(call.operands[0]), layout, {heading});
  DataTable table{statement.target.text, call.span, call.text == "linear", {}, {}, calendar};
  TimeSeries series = file.read({heading}, table.warnings);
  const NumberColumn& times = series.times;
  if (layout.adds()) {
    series = file.by_time(series, {{heading}}, table.warnings);
  } else if (const auto twice = std::ranges::adjacent_find(times.values);
             twice != times.values.end()) {
    const SeriesTable::Difference other = file.difference_in(series);
    const Span* cells = &times.cells.begin()[twice - times.values.begin()];
    cells[1].fail(fmt::format("the times must rise, but line {} has this one too", cells[0].line()),
                  other.column.empty()
                      ? "give each time once"
                      : fmt::format("choose some rows, by adding `{} = \"{}\"` to the call",
                                    is_name(other.column) ? other.column : '"' + other.column + '"',
                                    other.example));
  }
  // Dates can be sorted, but numbers that go back may be the weeks of another year.
  if (!series.has_dates && !series.rises && !series.falls && (series.wraps || !layout.adds())) {
    times.span.fail("the times must rise or fall all the way",
                    "sort the rows; write weeks of several years as 2020-W52");
  }
  if (std::ranges::all_of(times.values, may_be_a_date)) {
    table.warnings.push_back(fmt::format(
        "{}: the times in '{}', such as {}, look like dates, but are read as plain numbers; give "
        "the start as a date, and write whole dates, or else count the times from the start",
        times.span.source->name, times.name, times.values[0]));
  }
  add_points(table, series);
  return table;
}

}  // namespace episweep
