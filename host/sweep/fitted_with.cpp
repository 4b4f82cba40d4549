#include "host/sweep/fitted_with.hpp"

#include <fmt/format.h>

#include <cmath>
#include <ranges>
#include <span>
#include <string_view>

#include "host/model/algebra/evaluator.hpp"
#include "host/model/binding.hpp"
#include "host/problem/system.hpp"
#include "host/support/hash.hpp"

namespace episweep {
namespace {

constexpr std::string_view setting_mark = "# fitted with ";
constexpr std::string_view start_mark = "# fitted from ";
constexpr std::string_view time_mark = "# fitted at first with t=";
constexpr std::string_view draw_mark = "# fitted, as in one draw, ";
constexpr std::string_view rate_mark = "# fitted rate of ";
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

/// Of comments that are NAME=VALUE.
Assignments values_in(const Names& comments) {
  Assignments values;
  for (const std::string& comment : comments) {
    values[comment.substr(0, comment.rfind('='))] =
        parse_number(comment.substr(comment.rfind('=') + 1)).value_or(std::nan(""));
  }
  return values;
}

/// The initial values, and the rates of some states, where each of those has a value that its name
/// decides, and others are 0. Two models that agree in these almost surely have the same equations.
Assignments telltale_rates(const Problem& problem, Assignments values, const Names& states) {
  const Model& model = *problem.model;
  std::erase_if(values, [&](const auto& entry) {
    return model.find(entry.first) == nullptr || !model.at(entry.first).is_settable();
  });
  Graph graph;
  Binding binding(model, graph, problem.start);
  binding.fix(values);
  std::vector<double> point;
  for (const std::string& state : model.states()) {
    point.push_back(
        std::ranges::count(states, state) == 0
            ? 0
            : 0.1 + static_cast<double>(checksum(std::as_bytes(std::span(state))) % 997) / 2000);
  }
  const std::vector<double> rates = Evaluator(graph, binding.at_start(binding.rates()))({}, point);
  const std::vector<double> starts = Evaluator(graph, binding.initial_values())({});
  Assignments found;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    found[initial_name(model.states()[i])] = starts[i];
    found[model.states()[i]] = rates[i];
  }
  return found;
}

/// A parameter that the fit lacked, such as a treatment's rate, may have its default or its value
/// in [set]. If it is drawn, it has no value at which the two should agree.
std::string warning_of_equations(const Sweep& sweep, const std::string& table, Assignments values) {
  const Assignments fitted = values_in(comments_after(rate_mark, table));
  const auto states = std::views::keys(fitted);
  for (const Varied& varied : sweep.design.sampling->varied) {
    values.emplace(varied.name, std::nan(""));
  }
  std::string other;
  for (int round = 0; round < 2 && !fitted.empty() && (round == 0 || !other.empty()); ++round) {
    other.clear();
    for (const auto& [state, rate] :
         telltale_rates(sweep.problem, values, {states.begin(), states.end()})) {
      other = other.empty() && fitted.contains(state) &&
                      std::abs(rate - fitted.at(state)) > 1e-9 * std::abs(rate)
                  ? state
                  : other;
    }
    values.insert(sweep.problem.fixed.begin(), sweep.problem.fixed.end());
  }
  return other.empty()
             ? ""
             : fmt::format(
                   "the equation of '{}' is not the fit's, so the draws may not suit this model",
                   other);
}

}  // namespace

std::string without_comments_on_fit(std::string table) {
  std::size_t first = 0;
  while (table.compare(first, 8, "# fitted") == 0 && table.find('\n', first) != std::string::npos) {
    first = table.find('\n', first) + 1;
  }
  return table.erase(0, first);
}

Names constant_settings(const Sweep& sweep) {
  Names settings;
  for (const auto& [name, value] : constant_values(sweep)) {
    settings.push_back(name + "=" + number_text(value));
  }
  return settings;
}

std::string comments_on_fit(const Names& settings, const Calendar& calendar, const Names& warnings,
                            const Sweep* fit, Assignments draw) {
  std::string text =
      calendar.start ? fmt::format("{}{}\n", start_mark, calendar.start->text()) : "";
  for (const std::string& setting : settings) {
    text += fmt::format("{}{}\n", setting_mark, setting);
  }
  if (fit != nullptr) {
    text += fmt::format("{}{}\n", time_mark, fit->problem.start);
    for (const auto& [name, value] : draw) {
      text += fmt::format("{}{}={}\n", draw_mark, name, value);
    }
    draw.merge(values_in(settings));
    for (const auto& [state, rate] :
         telltale_rates(fit->problem, draw, fit->problem.model->states())) {
      text += fmt::format("{}{}={}\n", rate_mark, state, rate);
    }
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
  const Names dates = comments_after(start_mark, table);
  bool has_moved = false;
  for (const std::string& fitted :
       start || !dates.empty() ? Names{} : comments_after(time_mark, table)) {
    has_moved = parse_number(fitted) != sweep.problem.start;
    if (has_moved) {
      warnings.push_back(
          fmt::format("the fit started at t = {}, but this sweep starts at t = {}. Its states "
                      "begin afresh there, from their initial "
                      "values; to go on from the fit, keep its start",
                      fitted, sweep.problem.start));
    }
  }
  for (const std::string& fitted : dates) {
    if (start && start->text() != fitted) {
      has_moved = true;
      warnings.push_back(
          fmt::format("the fit started on {}, but this sweep starts on {}; any fitted time or "
                      "initial value moves with the start",
                      fitted, start->text()));
    }
  }
  Assignments values = values_in(comments_after(draw_mark, table));
  values.merge(values_in(settings));
  if (std::string warning = has_moved ? "" : warning_of_equations(sweep, table, values);
      !warning.empty()) {
    warnings.push_back(std::move(warning));
  }
  if (!sweep.problem.walks.empty() && sweep.problem.solver.is_random()) {
    warnings.emplace_back(
        "with chance, each row lives through the fitted past anew, and may die out or stray from "
        "the data before they end. For the chance of what comes next, start at the data's end, "
        "from a table of the fitted states");
  }
  if (!sweep.problem.walks.empty() && !sweep.controls.empty()) {
    warnings.emplace_back(
        "a control may act from the start, and so on the fitted past too, unless the model lets it "
        "act only later, as in if(t >= T, u, 0)");
  }
  for (const std::string& warning : comments_after(warning_mark, table)) {
    warnings.push_back("the draws are from a fit that gave this warning: " + warning);
  }
  return warnings;
}

}  // namespace episweep
