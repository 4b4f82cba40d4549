#include "host/model/data_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <utility>

#include "host/support/csv_reader.hpp"

namespace episweep {

void DataTable::check_covers(double start, double end) const {
  if (start < times.front() || end > times.back()) {
    span.fail(fmt::format("the data '{}' run from t = {} to {}, but are needed {}", name,
                          times.front(), times.back(),
                          start < times.front() ? fmt::format("from {}", start)
                                                : fmt::format("until {}", end)),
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

DataTable read_data_table(const Statement& statement, const FileOpener& open) {
  const Syntax& call = statement.value;
  const auto is_text = [](const Syntax& operand) { return operand.kind == Syntax::Kind::text; };
  if (call.kind != Syntax::Kind::call || (call.text != "linear" && call.text != "step") ||
      call.operands.size() != 3 || !std::ranges::all_of(call.operands, is_text)) {
    call.span.fail("data come from linear(...) or step(...), with a file and two of its columns",
                   R"(write `data rain = linear("rain.csv", "day", "mm")`)");
  }
  std::vector<NumberColumn> columns =
      read_named_columns(open(call.operands[0]), {call.operands[1].text, call.operands[2].text});
  DataTable table{statement.target.text, call.span, call.text == "linear",
                  std::move(columns[0].values), std::move(columns[1].values)};
  if (const auto fall = std::ranges::adjacent_find(table.times, std::greater_equal{});
      fall != table.times.end()) {
    columns[0].span.fail(fmt::format("the times must rise, but {} follows {}", fall[1], fall[0]),
                         "sort the rows, and give each time once");
  }
  return table;
}

}  // namespace episweep
