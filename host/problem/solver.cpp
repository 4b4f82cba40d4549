#include "host/problem/solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "host/model/binding.hpp"
#include "host/support/enumerations.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

const std::string& chosen(const Entry& entry, const std::string& key, const Names& names) {
  if (std::ranges::count(names, entry.text) == 0) {
    entry.span.fail(fmt::format("unknown {} '{}'", key, entry.text), suggestion(entry.text, names));
  }
  return entry.text;
}

double number_of(const Entry& entry) {
  const auto plain = parse_number(entry.text);
  return plain ? *plain : constant_value(entry.span);
}

double positive(const Entry& entry, const std::string& key) {
  const double value = number_of(entry);
  if (value <= 0) {
    entry.span.fail(key + " must be above 0", "give a positive number");
  }
  return value;
}

std::int64_t whole(const Entry& entry, const std::string& key, std::int64_t most) {
  const double value = number_of(entry);
  if (value < 1 || value > static_cast<double>(most) || value != std::floor(value)) {
    entry.span.fail(key + " is out of range",
                    fmt::format("give a whole number from 1 to {}", most));
  }
  return static_cast<std::int64_t>(value);
}

void read_entry(Solver& solver, const std::string& key, const Entry& entry) {
  if (key == "method") {
    solver.method = &method_named(chosen(entry, key, method_names()));
  } else if (key == "rtol") {
    solver.rtol = positive(entry, key);
    if (solver.rtol >= 1) {
      entry.span.fail("rtol is a share of each state, so it must be below 1", "try 1e-8");
    }
  } else if (key == "atol") {
    solver.atol = positive(entry, key);
    solver.relative = false;
  } else if (key == "mixed") {
    solver.mixed = chosen(entry, "value of mixed", {"true", "false"}) == "true";
  } else if (key == "step") {
    solver.step = positive(entry, key);
  } else if (key == "max_step") {
    solver.max_step = positive(entry, key);
  } else if (key == "order") {
    solver.order = static_cast<int>(whole(entry, key, limits::order));
  } else if (key == "max_steps") {
    solver.max_steps = whole(entry, key, limits::steps);
  } else if (key == "nsfd_rate") {
    const auto plain = parse_number(entry.text);
    solver.nsfd_rate = plain ? number_syntax(*plain, entry.span) : parse_expression(entry.span);
  }
}

/// A setting that would be ignored is refused, since its author expects an effect.
void check_combination(const Solver& solver, const Entries& entries, double span) {
  const std::string method(solver.method->name);
  if (solver.step && solver.steppers().empty()) {
    entries.at("step").span.fail(method + " chooses its own steps",
                                 "remove the step, or name one method");
  }
  if (!solver.step && solver.steppers().empty()) {
    entries.at("method").span.fail(method + " takes fixed steps", "give a step as well");
  }
  if (!solver.uses_series() && solver.order) {
    entries.at("order").span.fail("only msdtm has an order to choose", "remove it for " + method);
  }
  if (!solver.method->has(Method::Need::gain_and_loss) && solver.nsfd_rate) {
    entries.at("nsfd_rate")
        .span.fail("only nsfd has a rate", "remove it, or choose the method nsfd");
  }
  for (const std::string key : {"rtol", "atol"}) {
    if (solver.is_random() && entries.contains(key)) {
      entries.at(key).span.fail(method + " has no tolerance", "remove this");
    }
  }
  if (solver.is_random() && solver.precision == Precision::float32) {
    entries.at("precision")
        .span.fail("float32 is too coarse for the times and the counts of " + method,
                   "remove this");
  }
  if (solver.mixed == true && !solver.can_mix()) {
    entries.at("mixed").span.fail("mixed precision is for adaptive msdtm in float64",
                                  "remove it, or remove the method, step or precision");
  }
  if (solver.adaptive() && solver.order && *solver.order < 4) {
    entries.at("order").span.fail("adaptive steps need an order of 4 or more",
                                  "raise the order, or give a fixed step");
  }
  if (solver.step && solver.max_step && *solver.step > *solver.max_step) {
    entries.at("max_step").span.fail("the fixed step is longer than max_step", "remove max_step");
  }
  if (solver.step && fixed_step_count(span, *solver.step) > static_cast<double>(solver.max_steps)) {
    entries.at("step").span.fail(
        fmt::format("this takes {:.0f} steps, more than max_steps ({})",
                    fixed_step_count(span, *solver.step), solver.max_steps),
        "take longer steps, or raise max_steps");
  }
}

void raise_to(double& tolerance, double least, const std::string& key, Solver& solver) {
  if (tolerance < least) {
    solver.warnings.push_back(fmt::format("{} cannot reach {} = {}; using {}",
                                          name_of(solver.precision), key, tolerance, least));
    tolerance = least;
  }
}

}  // namespace

std::string_view name_of(Precision precision) {
  switch (precision) {
    case Precision::float64:
      return "float64";
    case Precision::float32:
      return "float32";
  }
  return "";
}

std::size_t bytes_of(Precision precision) { return precision == Precision::float32 ? 4 : 8; }

const Names& solver_keys() {
  static const Names keys{"method",    "rtol",      "atol",      "order",    "step",
                          "nsfd_rate", "precision", "max_steps", "max_step", "mixed"};
  return keys;
}

Solver read_solver(const Entries& entries, double span) {
  Solver solver;
  if (const auto entry = entries.find("precision"); entry != entries.end()) {
    solver.precision = *value_named<Precision>(
        chosen(entry->second, "precision", names_of<Precision>(name_of)), name_of);
  }
  const bool single = solver.precision == Precision::float32;
  if (single) {
    solver.rtol = 1e-5;
    solver.atol = 1e-8;
  }
  for (const auto& [key, entry] : entries) {
    read_entry(solver, key, entry);
  }
  if (solver.is_random()) {
    // Counts are exact, and an event is far less work than a step.
    solver.rtol = 1e-14;
    solver.max_steps =
        entries.contains("max_steps") || solver.step ? solver.max_steps : 100'000'000;
  }
  check_combination(solver, entries, span);
  raise_to(solver.rtol, single ? 1e-7 : 1e-16, "rtol", solver);
  raise_to(solver.atol, single ? 1e-30 : 1e-280, "atol", solver);
  return solver;
}

double fixed_step_count(double span, double step) {
  // 0.3/0.1 is a hair under 3 and 0.07/0.01 a hair over 7; neither has a step to spare.
  return std::ceil(span / step * (1 - 1e-13));
}

double number_or_date(const Span& span, const Calendar& calendar) {
  if (calendar.start) {
    reject_other_date(span, *calendar.start);
  }
  const auto date = iso_date(span);
  return date ? calendar.time_of(*date, span) : constant_value(span);
}

namespace {

void refuse_names(const Syntax& syntax, const Span& span) {
  if (syntax.kind == Syntax::Kind::name && syntax.text != "pi" && syntax.text != "π") {
    span.fail("'" + syntax.text + "' is not a number", "give a number such as 0.25, 1e-6 or 1/7");
  }
  for (const Syntax& operand : syntax.operands) {
    refuse_names(operand, span);
  }
}

}  // namespace

double constant_value(const Span& span) {
  static const Model no_names(make_source("", "param π = pi"));
  const Syntax syntax = parse_expression(span);
  refuse_names(syntax, span);
  Graph graph;
  const auto value = graph.constant_value(Binding(no_names, graph).lower(syntax, Scope::start));
  if (!value || !std::isfinite(*value)) {
    span.fail("this is not a finite number", "give a number such as 0.25, 1e-6 or 1/7");
  }
  return *value;
}

}  // namespace episweep
