#include "host/sweep/fitted_with.hpp"

#include <fmt/format.h>

#include <cmath>
#include <string_view>

#include "host/model/binding.hpp"
#include "host/problem/system.hpp"

namespace episweep {
namespace {

constexpr std::string_view setting_mark = "# fitted with ";
constexpr std::string_view start_mark = "# fitted from ";
constexpr std::string_view warning_mark = "# fitted, but ";
constexpr std::size_t most_departures = 3;

Assignments constant_values(const Sweep& sweep) {
  Graph graph;
  Binding binding(*sweep.problem.model, graph, sweep.problem.start);
  bind_inputs(sweep.problem, binding);
  return binding.fixed_values();
}

Names comments_after(std::string_view mark, std::string_view table) {
  Names found;
  for (std::size_t end = 0;
       table.starts_with("# fitted") && (end = table.find('\n')) != std::string_view::npos;
       table.remove_prefix(end + 1)) {
    if (table.starts_with(mark) && end >= mark.size()) {
      found.emplace_back(table.substr(mark.size(), end - mark.size()));
    }
  }
  return found;
}

}  // namespace

Names constant_settings(const Sweep& sweep) {
  Names settings;
  for (const auto& [name, value] : constant_values(sweep)) {
    settings.push_back(name + "=" + number_text(value));
  }
  return settings;
}

std::string comments_on_fit(const Names& settings, const Calendar& calendar,
                            const Names& warnings) {
  std::string text =
      calendar.start ? fmt::format("{}{}\n", start_mark, calendar.start->text()) : "";
  for (const std::string& setting : settings) {
    text += fmt::format("{}{}\n", setting_mark, setting);
  }
  for (const std::string& warning : warnings) {
    text += fmt::format("{}{}\n", warning_mark, replaced(warning, "\"", "'"));
  }
  return text;
}

Names warnings_from_fit(const Sweep& sweep) {
  if (!sweep.design.sampling || !sweep.design.sampling->table || sweep.fit) {
    return {};
  }
  const std::string& table = sweep.design.sampling->table->text;
  Names warnings;
  const Names settings = comments_after(setting_mark, table);
  const Assignments own = settings.empty() ? Assignments{} : constant_values(sweep);
  for (const std::string& setting : settings) {
    const std::string name = setting.substr(0, setting.rfind('='));
    const double fitted =
        parse_number(setting.substr(setting.rfind('=') + 1)).value_or(std::nan(""));
    if (own.contains(name) && !sweep.problem.fixed.contains(name) &&
        warnings.size() < most_departures &&
        std::abs(own.at(name) - fitted) > 1e-9 * std::abs(fitted)) {
      warnings.push_back(
          fmt::format("the fit had {}, but this sweep takes {} from its model; give in [set] the "
                      "value that you mean",
                      setting, readable(own.at(name), 10)));
    }
  }
  const auto start = sweep.problem.model->calendar().start;
  for (const std::string& fitted : comments_after(start_mark, table)) {
    if (start && start->text() != fitted) {
      warnings.push_back(
          fmt::format("the fit started on {}, but this sweep starts on {}; any fitted time or "
                      "initial value moves with the start",
                      fitted, start->text()));
    }
  }
  for (const std::string& warning : comments_after(warning_mark, table)) {
    warnings.push_back("the draws are from a fit that gave this warning: " + warning);
  }
  return warnings;
}

}  // namespace episweep
