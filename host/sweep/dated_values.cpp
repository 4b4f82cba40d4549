#include "host/sweep/dated_values.hpp"

#include <optional>

namespace episweep {
namespace {

std::optional<Date> date_in(const Value& value) {
  if (value.kind == Value::Kind::text) {
    return iso_date(value.text_span());
  }
  return value.kind == Value::Kind::date ? iso_date(value.span) : std::nullopt;
}

void count_from_start(Value& value, const Calendar& calendar, bool is_fit = false) {
  // Without a start date, "2000-10-10" in quotes is arithmetic, unless it is the end.
  const bool may_be_one = value.kind == Value::Kind::date || value.key == "end" ||
                          (calendar.start && value.key != "file" && value.key != "model");
  if (const auto date = may_be_one ? date_in(value) : std::nullopt) {
    value.literal = number_text(calendar.time_of(*date, value.span));
    value.kind = Value::Kind::number;
    value.was_date = true;
  } else if (may_be_one && calendar.start && value.kind == Value::Kind::text) {
    reject_other_date(value.text_span(), *calendar.start);
  }
  for (Value& item : value.items) {
    // The rest of a fit is about its table's texts. Its `from` and `to` may be weeks or months.
    const bool is_text = value.key.empty()
                             ? item.key == "title" || item.key == "labels"
                             : (is_fit && item.key != "priors" && item.key != "targets") ||
                                   (value.key == "baseline" && item.key == "scenario");
    if (!is_text) {
      count_from_start(item, calendar, value.key.empty() && item.key == "fit");
      value.was_date = value.was_date || item.was_date;
    }
  }
}

}  // namespace

Calendar count_days(Value& sweep) {
  const Value* time = sweep.find("time");
  const Value* start = time != nullptr ? time->find("start") : nullptr;
  const Calendar calendar{start != nullptr ? date_in(*start) : std::nullopt};
  count_from_start(sweep, calendar);
  return calendar;
}

}  // namespace episweep
