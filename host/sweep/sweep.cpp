#include "host/sweep/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "host/support/options.hpp"

namespace episweep {

std::uint64_t Sweep::points() const {
  std::uint64_t count = std::max<std::uint64_t>(1, scenarios.size());
  for (const Axis& axis : grid) {
    count *= axis.rule.count;
  }
  return count;
}

Names Sweep::scenario_inputs() const {
  std::set<std::string> names;
  for (const Scenario& scenario : scenarios) {
    for (const auto& [name, value] : scenario.values) {
      names.insert(name);
    }
  }
  return {names.begin(), names.end()};
}

Names Sweep::inputs() const {
  Names names = scenario_inputs();
  for (const Axis& axis : grid) {
    names.push_back(axis.name);
  }
  if (sampling) {
    for (const Varied& varied : sampling->varied) {
      names.push_back(varied.name);
    }
  }
  return names;
}

std::pair<std::string, double> read_assignment(const Model& model, const std::string& text) {
  const Span all = span_of(option("set"), text);
  const std::size_t equals = all.text().find('=');
  if (equals == std::string_view::npos) {
    all.fail("expected NAME=VALUE", "for example " + option("set", "beta=0.3"));
  }
  const Span name{all.source, 0, equals};
  const Span value{all.source, equals + 1, all.length - equals - 1};
  return {model.settable(name.text(), name).name,
          model.calendar().start ? number_or_date(value, model.calendar()) : constant_value(value)};
}

void add_outputs(std::vector<Output>& list, const Model& model, const std::string& name,
                 const Syntax& expression) {
  Elements elements = model.groups().elements(expression);
  if (list.size() + elements.all.size() > limits::outputs) {
    expression.span.fail(
        fmt::format("a sweep may have {} of these at most, counting one for each label",
                    limits::outputs),
        "keep fewer");
  }
  for (std::size_t place = 0; place < elements.all.size(); ++place) {
    Elements::Element& element = elements.all[place];
    list.push_back({plain_name(name, element.labels), std::move(element.expression),
                    elements.indices.empty() ? "" : name, elements.indices, place});
  }
}

void check_span(const Sweep& sweep, const Span& end) {
  if (sweep.end < sweep.start) {
    end.fail("the end is before the start", "time runs forwards only");
  }
  if (sweep.span() > 1e30 || (sweep.span() > 0 && sweep.span() < 1e-30)) {
    end.fail("the span must be from 1e-30 to 1e30, or 0", "choose another unit of time");
  }
}

void check_times(const Sweep& sweep, const Span& span) {
  const auto& times = sweep.times;
  if (const auto fall = std::ranges::adjacent_find(times, std::greater_equal{});
      fall != times.end()) {
    span.fail(fmt::format("the times must rise, but {} follows {}", fall[1], fall[0]),
              "put them in order, each once, with decimal points");
  }
  if (!times.empty() && (times.front() < sweep.start || times.back() > sweep.end)) {
    span.fail(fmt::format("the time {} is outside the span from {} to {}",
                          times.front() < sweep.start ? times.front() : times.back(), sweep.start,
                          sweep.end),
              "change the times, or the start or end");
  }
  if (times.size() * sweep.trajectories.size() > limits::saved_values_a_row) {
    span.fail("a row may save " + count_text(limits::saved_values_a_row) + " values at most",
              "save fewer times or fewer names");
  }
}

}  // namespace episweep
