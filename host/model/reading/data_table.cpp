#include "host/model/reading/data_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "host/tables/csv_reader.hpp"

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

}  // namespace

void DataTable::check_covers(double start, double end) const {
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
      call.operands.size() != 3 || !std::ranges::all_of(call.operands, is_text)) {
    call.span.fail("data come from linear(...) or step(...), with a file and two of its columns",
                   R"(write `data rain = linear("rain.csv", "day", "mm")`)");
  }
  std::vector<NumberColumn> columns = read_named_columns(
      open(call.operands[0]), {call.operands[1].text, call.operands[2].text}, calendar);
  DataTable table{statement.target.text,
                  call.span,
                  call.text == "linear",
                  std::move(columns[0].values),
                  std::move(columns[1].values),
                  calendar,
                  {columns[0].warning, columns[1].warning}};
  if (std::ranges::all_of(table.times, may_be_a_date)) {
    table.warnings.push_back(fmt::format(
        "{}: the times in '{}', such as {}, look like dates, but are read as plain numbers; give "
        "the start as a date, and write whole dates, or else count the times from the start",
        columns[0].span.source->name, columns[0].name, table.times[0]));
  }
  std::erase(table.warnings, "");
  if (const auto fall = std::ranges::adjacent_find(table.times, std::greater_equal{});
      fall != table.times.end()) {
    columns[0].span.fail(fmt::format("the times must rise, but {} follows {}",
                                     calendar.text_of(fall[1]), calendar.text_of(fall[0])),
                         "sort the rows, and give each time once");
  }
  return table;
}

}  // namespace episweep
