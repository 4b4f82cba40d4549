#include "host/sweep/controls.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/binding.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {
namespace {

constexpr const char* schedule_headings = "point,control,time,value";

Control read_control(const Value& item, std::string name, double span) {
  if (item.kind != Value::Kind::table) {
    item.span.fail("a control needs its bounds", "write `" + item.key + " = { min = 0, max = 1 }`");
  }
  item.allow_only({"min", "max", "every"});
  const Value& high = item.require("max", "1");
  Control control{std::move(name), item.require("min", "0").number(), high.number()};
  if (!(control.low < control.high) || !std::isfinite(control.high - control.low)) {
    high.span.fail("`max` must be finite, and above `min`",
                   "to hold a control fixed, give it a value in [set] or in a scenario");
  }
  if (const Value* every = item.find("every")) {
    control.every = every->number();
    if (!(every->number() * limits::control_pieces >= span) || !std::isfinite(every->number())) {
      every->span.fail(fmt::format("`every` must be above 0, and cut the span into {} at most",
                                   counted(limits::control_pieces, "piece")),
                       "lengthen it, or leave it out to let the control change at any time");
    }
  }
  return control;
}

std::vector<Schedule> schedules_in(const Sweep& sweep) {
  std::vector<Schedule> schedules(sweep.design.points(), Schedule(sweep.controls.size()));
  const auto damaged = [] {
    return InputError(
        "the result's schedules do not fit its sweep; find them again with `episweep control`");
  };
  for (const std::string& line : split(sweep.schedules, '\n')) {
    if (line.empty() || line.starts_with('#') || line == schedule_headings) {
      continue;
    }
    Names cells = split(line, ',');
    cells.resize(4);
    const auto control = std::ranges::find(sweep.controls, cells[1], &Control::name);
    const double point = parse_number(cells[0]).value_or(-1);
    const double time = parse_number(cells[2]).value_or(NAN) - sweep.problem.start;
    const bool is_a_point = point >= 0 && point < static_cast<double>(schedules.size());
    if (control == sweep.controls.end() || !is_a_point || !std::isfinite(time)) {
      throw damaged();
    }
    Curve& curve = schedules[static_cast<std::size_t>(point)]
                            [static_cast<std::size_t>(control - sweep.controls.begin())];
    curve.times.push_back(curve.times.empty() ? 0 : std::max(time, curve.times.back()));
    curve.values.push_back(parse_number(cells[3]).value_or(NAN));
  }
  for (const Schedule& schedule : schedules) {
    if (std::ranges::any_of(schedule, [](const Curve& curve) { return curve.times.empty(); })) {
      throw damaged();
    }
  }
  return schedules;
}

}  // namespace

std::vector<Piece> pieces_of(const Curve& curve, const Control& control) {
  std::vector<Piece> pieces;
  for (std::size_t i = 0; i < curve.times.size(); ++i) {
    const std::size_t next = std::min(i + 1, curve.times.size() - 1);
    const double length = curve.times[next] - curve.times[i];
    if (length > 0 || next == i) {
      const bool is_flat = control.every || next == i;
      pieces.push_back({curve.times[i], curve.values[i],
                        is_flat ? 0 : (curve.values[next] - curve.values[i]) / length});
    }
  }
  return pieces;
}

void read_controls(const Value& table, Sweep& sweep,
                   const std::function<std::string(const Value&)>& claim) {
  Problem& problem = sweep.problem;
  if (problem.missing_end) {
    throw InputError(*problem.missing_end);
  }
  if (table.table().empty() || table.table().size() > limits::controls || problem.span() == 0) {
    table.key_span.fail(
        fmt::format("[controls] needs from 1 to {} parameters, and a span that is not 0",
                    limits::controls),
        "for example `tau = { min = 0, max = 1 }`");
  }
  if (problem.solver.is_random() || sweep.fit) {
    table.key_span.fail("a schedule cannot be found in a fit, or under a method with chance",
                        "remove [fit] or the `method`; a fit's draws can be this sweep's samples");
  }
  Graph graph;
  Binding binding(*problem.model, graph, problem.start);
  binding.fix(problem.fixed);
  for (const Value& item : table.table()) {
    const Control& control =
        sweep.controls.emplace_back(read_control(item, claim(item), problem.span()));
    if (problem.model->at(control.name).kind != Definition::Kind::parameter) {
      item.key_span.fail("an initial value cannot change over time",
                         "a control is a `param` of the model");
    }
    const double usual = graph.constant_value(binding.value_of(control.name)).value_or(control.low);
    problem.moving.push_back(
        {control.name, !control.every, std::fmin(std::fmax(usual, control.low), control.high)});
  }
}

void number_schedules(const Value& table, Sweep& sweep) {
  Design& design = sweep.design;
  if (design.points() > limits::controlled_points ||
      design.samples() > limits::controlled_samples) {
    table.key_span.fail(fmt::format("schedules are found for {} and {} at most",
                                    counted(limits::controlled_points, "point"),
                                    counted(limits::controlled_samples, "sample")),
                        "take fewer");
  }
  for (const Change& change : sweep.problem.changes) {
    if (std::ranges::count(sweep.controls, change.name, &Control::name) > 0) {
      change.formula.span.fail("a scenario holds a control at a number, and not at a formula",
                               "write the number");
    }
  }
  for (std::size_t i = 0; i < design.scenarios.size(); ++i) {
    const std::uint64_t first = i * (design.points() / design.scenarios.size());
    design.scenarios[i].values[fmt::format("{} of the scenario)", path_input)] =
        static_cast<double>(first);
  }
  design.counts_grid_points = design.grid.empty() ? "" : fmt::format("{} on the grid)", path_input);
}

std::optional<double> held_value(const Sweep& sweep, std::uint64_t point, const Control& control) {
  const Design& design = sweep.design;
  if (!design.scenarios.empty()) {
    const auto& values =
        design.scenarios[point / (design.points() / design.scenarios.size())].values;
    if (values.contains(control.name)) {
      return values.at(control.name);
    }
  }
  const auto fixed = sweep.problem.fixed.find(control.name);
  return fixed == sweep.problem.fixed.end() ? std::nullopt : std::optional(fixed->second);
}

Schedule idle_schedule(const Sweep& sweep, std::uint64_t point) {
  Schedule schedule;
  for (std::size_t i = 0; i < sweep.controls.size(); ++i) {
    schedule.push_back(
        {{0},
         {held_value(sweep, point, sweep.controls[i]).value_or(sweep.problem.moving[i].typical)}});
  }
  return schedule;
}

std::string schedules_text(const Sweep& sweep, const std::string& question,
                           const std::vector<Schedule>& schedules, const Diagnostics& doubts) {
  std::string text = question + schedule_headings + "\n";
  for (std::size_t point = 0; point < schedules.size(); ++point) {
    for (std::size_t i = 0; i < sweep.controls.size(); ++i) {
      const Curve& curve = schedules[point][i];
      for (std::size_t knot = 0; knot < curve.times.size(); ++knot) {
        text += fmt::format("{},{},{},{}\n", point, sweep.controls[i].name,
                            sweep.problem.start + curve.times[knot], curve.values[knot]);
      }
    }
  }
  for (const Diagnostic& doubt : doubts) {
    text += schedules_comment(doubt.is_caveat ? "note" : "warning", doubt.text);
  }
  return text;
}

std::string schedules_comment(std::string_view key, std::string text) {
  std::ranges::replace_if(text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
  return fmt::format("# {}: {}\n", key, trimmed(text));
}

Names comments_on_schedules(const Sweep& sweep, std::string_view key) {
  const std::string head = fmt::format("# {}: ", key);
  Names texts;
  for (const std::string& line : split(sweep.schedules, '\n')) {
    if (line.starts_with(head)) {
      texts.push_back(line.substr(head.size()));
    }
  }
  return texts;
}

void tell_of_schedules(const Sweep& sweep, const Context& context) {
  context.warn_of_each(Concern::control, comments_on_schedules(sweep, "warning"));
  for (const std::string& note : comments_on_schedules(sweep, "note")) {
    context.caveat(Concern::control, note);
  }
}

void refuse_controls(const Sweep& sweep, const std::string& study) {
  if (!sweep.controls.empty()) {
    throw InputError(study +
                     " solves rows of its own choosing, for which [controls] has no schedules; use "
                     "`episweep control` with a finer grid, or remove [controls]");
  }
}

void follow_first_paths(const Problem& problem, RowInputs& row) {
  for (std::size_t i = 0; i < row.size(); ++i) {
    row[i] = problem.inputs[i].name.starts_with(path_input) ? 0 : row[i];
  }
}

std::vector<Schedule> schedules_of(const Sweep& sweep) {
  std::vector<Schedule> schedules =
      sweep.schedules.empty() ? std::vector<Schedule>(sweep.design.points()) : schedules_in(sweep);
  for (std::uint64_t point = 0; point < schedules.size(); ++point) {
    Schedule own = idle_schedule(sweep, point);
    for (std::size_t i = 0; i < schedules[point].size(); ++i) {
      own[i] = held_value(sweep, point, sweep.controls[i]) ? own[i] : schedules[point][i];
    }
    schedules[point] = std::move(own);
  }
  return schedules;
}

void follow_schedules(Sweep& sweep, std::string text) {
  sweep.schedules = std::move(text);
  Paths paths(sweep.design.points() * sweep.controls.size());
  for (const Schedule& schedule : schedules_of(sweep)) {
    for (std::size_t i = 0; i < schedule.size(); ++i) {
      paths.add(pieces_of(schedule[i], sweep.controls[i]));
    }
  }
  sweep.problem.paths = std::make_shared<const Paths>(std::move(paths));
}

}  // namespace episweep
