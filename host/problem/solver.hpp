// The solver's settings, from a sweep's [solver] table or from flags.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/reading/syntax.hpp"
#include "host/problem/methods.hpp"
#include "host/support/dates.hpp"
#include "host/support/text.hpp"

namespace episweep {

enum class Precision : std::uint8_t { float64, float32 };

std::string_view name_of(Precision precision);
std::size_t bytes_of(Precision precision);

struct Solver {
  const Method* method = &methods().front();
  Precision precision = Precision::float64;
  double rtol = 1e-8;
  double atol = 1e-11;
  /// Unless the user gives `atol`, each state's tolerance is rtol*|state| alone, and `atol` serves
  /// only where a state has no size for its error to be relative to.
  bool relative = true;
  std::optional<bool> mixed;  // float32 for the high terms of MS-DTM; none: where that is faster
  std::optional<int> order;
  std::optional<double> step;
  std::optional<double> max_step;
  std::optional<Syntax> nsfd_rate;
  std::int64_t max_steps = 1'000'000;
  bool is_plain = false;  // whether a random method draws as the audit does
  Names warnings;         // of settings that could not be kept

  [[nodiscard]] bool uses_series() const { return method->has(Method::Need::series); }
  [[nodiscard]] bool uses_jacobian() const { return method->has(Method::Need::jacobian); }
  [[nodiscard]] bool is_random() const { return method->has(Method::Need::flows); }
  [[nodiscard]] bool adaptive() const { return !step.has_value(); }

  [[nodiscard]] bool can_mix() const {
    return uses_series() && adaptive() && precision == Precision::float64;
  }

  /// A batch goes through these in turn.
  [[nodiscard]] const std::vector<Stepper>& steppers() const {
    return adaptive() ? method->adaptive : method->fixed;
  }
};

/// Where the rates depend on t, a step is by default no longer than this share of the span.
constexpr double default_max_step_share = 1.0 / 50;

/// A setting as the user gave it.
struct Entry {
  std::string text;
  Span span;
};

using Entries = std::map<std::string, Entry>;

const Names& solver_keys();

/// `span` is the length of time to solve for.
Solver read_solver(const Entries& entries, double span);

/// How many fixed steps cover the span; the last one may be shorter.
double fixed_step_count(double span, double step);

/// A number, or arithmetic on numbers such as 1/7.
double constant_value(const Span& span);

/// The same, or for a date the days since the start.
double number_or_date(const Span& span, const Calendar& calendar);

}  // namespace episweep
