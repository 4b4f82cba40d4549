#include "host/sweep/weekdays.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <set>

namespace episweep {
namespace {

constexpr int days_a_week = 7;

/// What to add to a row's time for its days since a Monday. It keeps clear of midnight's rounding.
double shift_to_monday(const Observations& data, const Calendar& calendar) {
  const Date a_monday = Date::of(std::chrono::year(2001) / 1 / 1);
  const double days = calendar.start ? calendar.start->days_since(a_monday) : 0;
  return std::fmod(days, days_a_week) + (data.is_dated_by_beginnings ? -1e-6 : 1e-6);
}

Syntax factor_of_the_day(const Names& factors, double shift, const Span& span) {
  using Kind = Syntax::Kind;
  const auto number = [&](double value) { return number_syntax(value, span); };
  const auto sum = [&](std::vector<Syntax> terms) {
    return chain_syntax(Kind::sum, std::move(terms), span);
  };
  const auto product = [&](std::vector<Syntax> terms) {
    return chain_syntax(Kind::product, std::move(terms), span);
  };
  const Syntax days = call_syntax("floor", sum({name_syntax("t", span), number(shift)}));
  const Syntax weeks =
      call_syntax("floor", product({sum({days, number(0.5)}), number(1.0 / days_a_week)}));
  const Syntax day = sum({days, product({number(-days_a_week), weeks})});
  std::vector<Syntax> chosen;
  std::vector<Syntax> all;
  for (const std::string& name : factors) {
    const Syntax is_today{
        Kind::comparison, 0, "==", {day, number(static_cast<double>(all.size()))}, false, span};
    chosen.push_back(product({is_today, all.emplace_back(name_syntax(name, span))}));
  }
  return product({number(days_a_week), sum(chosen), inverted_if(true, sum(all))});
}

void replace_calls(Syntax& syntax, WeekdayCall& call, double shift) {
  if (syntax.kind != Syntax::Kind::call || syntax.text != "weekday") {
    for (Syntax& operand : syntax.operands) {
      replace_calls(operand, call, shift);
    }
    return;
  }
  if (syntax.operands.size() != 1) {
    syntax.span.fail("'weekday' takes 1 argument",
                     "write `weekday(0.3)`, with the sd of its logarithm");
  }
  if (call.sd.span.source && call.sd.span.text() != syntax.operands[0].span.text()) {
    syntax.span.fail("a line has one factor for each day, but this gives them another sd",
                     "write the same in both");
  }
  call.sd = syntax.operands[0];
  syntax = inverted_if(syntax.inverted, factor_of_the_day(call.factors, shift, syntax.span));
}

}  // namespace

std::vector<WeekdayCall> replace_weekdays(Observations& data, const Names& lines,
                                          const Model& model) {
  const auto has_one = [&](std::size_t i) {
    return model.find("weekday") == nullptr &&
           (calls(data.streams[i].first, "weekday") || calls(data.streams[i].second, "weekday"));
  };
  Names users;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    users.insert(users.end(), has_one(i) && std::ranges::count(users, lines[i]) == 0 ? 1 : 0,
                 lines[i]);
  }
  const double shift = shift_to_monday(data, model.calendar());
  std::vector<WeekdayCall> found;
  for (const std::string& line : users) {
    WeekdayCall& call = found.emplace_back();
    for (const std::string& day :
         split(model.calendar().start ? "Mon Tue Wed Thu Fri Sat Sun" : "0 1 2 3 4 5 6", ' ')) {
      call.factors.push_back(
          plain_name("weekday", users.size() > 1 ? Names{line, day} : Names{day}));
    }
    std::set<double> days;
    for (std::size_t i = 0; i < lines.size(); ++i) {
      if (lines[i] == line) {
        replace_calls(data.streams[i].first, call, shift);
        replace_calls(data.streams[i].second, call, shift);
        for (const std::size_t row : data.rows_observed(i)) {
          const double day = std::floor(data.times[row] + shift);
          days.insert(day - days_a_week * std::floor(day / days_a_week));
        }
      }
    }
    if (days.size() < 2) {
      call.sd.span.fail("all the rows of '" + line + "' fall on one day of the week",
                        "remove `weekday`, which is for daily data");
    }
  }
  return found;
}

}  // namespace episweep
