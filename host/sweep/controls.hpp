// The table [controls], and the schedules that its parameters follow.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "host/problem/problem.hpp"
#include "host/support/context.hpp"
#include "host/sweep/document.hpp"

namespace episweep {

struct Sweep;

struct Control {
  std::string name;
  double low = 0;
  double high = 0;
  std::optional<double> every;  // it is then constant for each such time
};

/// One control's values, at times that count from the start. It is straight between them, and jumps
/// where a time stands twice. With `every`, each value holds until the next time.
struct Curve {
  std::vector<double> times;
  std::vector<double> values;
};

/// A curve for each control.
using Schedule = std::vector<Curve>;

std::vector<Piece> pieces_of(const Curve& curve, const Control& control);

/// A result keeps its schedules among its data tables, by this name.
constexpr const char* schedules_file = "(schedules)";

/// Once the model, the span and the solver are read. `claim` gives a key's name in the model.
void read_controls(const Value& table, Sweep& sweep,
                   const std::function<std::string(const Value&)>& claim);

/// Once the points are known, gives each the number of its schedule.
void number_schedules(const Value& table, Sweep& sweep);

/// The value at which a point's scenario, or else [set], holds a control.
std::optional<double> held_value(const Sweep& sweep, std::uint64_t point, const Control& control);

/// Every control where it is held, and else at its default, as far as its bounds allow.
Schedule idle_schedule(const Sweep& sweep, std::uint64_t point);

/// Those that the sweep's points follow.
std::vector<Schedule> schedules_of(const Sweep& sweep);

/// Which of the paths a row follows depends on its point. After this it follows the first set.
void follow_first_paths(const Problem& problem, RowInputs& row);

/// As CSV, between comments with the question that they answer, and with the doubts of them.
std::string schedules_text(const Sweep& sweep, const std::string& question,
                           const std::vector<Schedule>& schedules, const Diagnostics& doubts);

/// "# KEY: TEXT", on one line.
std::string schedules_comment(std::string_view key, std::string text);

/// The texts of those comments that have this key.
Names comments_on_schedules(const Sweep& sweep, std::string_view key);

/// Repeats the doubts, so that every result under these schedules has them.
void tell_of_schedules(const Sweep& sweep, const Context& context);

/// Fails if the sweep has controls. `study` would solve rows that no schedule was found for.
void refuse_controls(const Sweep& sweep, const std::string& study);

/// Makes the sweep's rows follow the schedules in such a text. Without one they follow idle ones.
void follow_schedules(Sweep& sweep, std::string text);

}  // namespace episweep
