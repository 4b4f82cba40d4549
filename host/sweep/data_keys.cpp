#include "host/sweep/data_keys.hpp"

#include <algorithm>

#include "host/problem/solver.hpp"

namespace episweep {
namespace {

RowChoice::Wanted wanted_of(const Value& value) {
  if (value.kind == Value::Kind::list || value.kind == Value::Kind::table) {
    value.span.fail("expected a text or a number",
                    R"(write it as the table has it, such as "Ohio")");
  }
  const bool is_number = value.kind == Value::Kind::number;
  return {value.kind == Value::Kind::date ? std::string(value.span.text())
                                          : normal_name(trimmed(value.literal)),
          is_number, value.span};
}

void read_time_key(const Value& time, SeriesLayout& layout) {
  if (time.kind != Value::Kind::table) {
    layout.time = normal_name(time.text());
    return;
  }
  time.allow_only({"year", "week", "month", "system"});
  const Value* week = time.find("week");
  const Value* month = time.find("month");
  const Value* system = time.find("system");
  const Value* part = week != nullptr ? week : month;
  if (part == nullptr || (month != nullptr && (week != nullptr || system != nullptr))) {
    time.span.fail("these are either weeks or months",
                   R"(write { year = "YEAR", week = "WEEK" }, or the same with `month`)");
  }
  const std::string name = system != nullptr ? lower_case(system->text()) : "iso";
  if (system != nullptr && name != "iso" && name != "mmwr") {
    system->span.fail("unknown system of weeks", R"(write "iso", or "mmwr" for those of the CDC)");
  }
  layout.time = normal_name(part->text());
  layout.year = time.find("year") != nullptr ? normal_name(time.find("year")->text()) : "";
  layout.periods = month != nullptr ? Periods::months
                                    : (name == "iso" ? Periods::iso_weeks : Periods::mmwr_weeks);
}

/// A day, a week or a month counts whole.
double bound_of(const Value& value, const SeriesLayout& layout, bool is_last) {
  const auto whole_day = [&](const Span& text) {
    const bool is_a_day = iso_date(text) && text.text().find(':') == std::string_view::npos;
    return number_or_date(text, layout.calendar) + (is_last && is_a_day ? 1 - 1e-6 : 0);
  };
  if (value.kind == Value::Kind::date) {
    return whole_day(value.span);
  }
  if (value.kind != Value::Kind::text) {
    return value.number();
  }
  const Cell cell{std::string(trimmed(value.text())), 0, 0};
  const bool says_week = cell.text.find_first_of("Ww") != std::string::npos;
  if (const auto period =
          period_in(cell, value.span, says_week ? layout.periods : Periods::unstated)) {
    return is_last ? layout.calendar.time_of(period->end, value.span) - 1e-6
                   : layout.calendar.time_of(period->begin, value.span);
  }
  return whole_day(value.text_span());
}

}  // namespace

std::vector<Value> one_or_more(const Value& value) {
  return value.kind == Value::Kind::list ? value.items : std::vector{value};
}

DataKeys read_data_keys(const Value& fit, const Model& model) {
  static const Value none;
  const auto given = [&](std::string_view key) -> const Value& {
    return fit.find(key) != nullptr ? *fit.find(key) : none;
  };
  DataKeys keys{{.calendar = model.calendar(), .most_rows = limits::data_rows}};
  SeriesLayout& layout = keys.layout;
  layout.across = fit.find("across") != nullptr ? normal_name(given("across").text()) : "";
  if (layout.across.empty() || fit.find("time") != nullptr) {
    read_time_key(fit.require("time", "\"day\""), layout);
  }
  if (!layout.across.empty() && !layout.year.empty()) {
    given("time").span.fail("with `across` the header holds the times", "remove `year`");
  }
  for (const Value& item : given("where").table()) {
    RowChoice& choice = layout.where.emplace_back(
        RowChoice{normal_name(item.key), item.key_span, {}, item.kind == Value::Kind::list});
    std::ranges::transform(one_or_more(item), std::back_inserter(choice.values), wanted_of);
    if (choice.values.empty()) {
      item.span.fail("this list is empty", "give the values whose rows are to be added");
    }
  }
  for (const Value& item : given("groups").table()) {
    const std::string& index = keys.indices.emplace_back(normal_name(item.key));
    if (!model.groups().is_index(index)) {
      item.key_span.fail("the model has no index '" + index + "'", R"(write { INDEX = "COLUMN" })");
    }
    RowChoice& choice =
        layout.keys.emplace_back(RowChoice{normal_name(item.text()), item.span, {}});
    for (const std::string& label : model.groups().labels(index)) {
      choice.values.push_back({label, parse_number(label).has_value(), item.span});
    }
  }
  for (const Value& mark :
       fit.find("missing") != nullptr ? one_or_more(given("missing")) : std::vector<Value>{}) {
    layout.missing.push_back(wanted_of(mark).text);
  }
  keys.from = fit.find("from") != nullptr ? bound_of(given("from"), layout, false) : keys.from;
  keys.to = fit.find("to") != nullptr ? bound_of(given("to"), layout, true) : keys.to;
  if (keys.from > keys.to) {
    given("to").span.fail("this comes before `from`", "swap them");
  }
  if (const Value* interval = fit.find("interval")) {
    keys.is_after = interval->text() == "after";
    if (!keys.is_after && interval->text() != "before") {
      interval->span.fail(
          "unknown kind of interval",
          R"(write "after" if a row's date begins its interval, and "before" if it ends it)");
    }
  }
  return keys;
}

}  // namespace episweep
