// The names of the rows' status codes, and what each asks of the user.
#pragma once

#include <cstddef>
#include <string_view>

#include "kernels/launch.hpp"

namespace episweep {

struct StatusText {
  std::string_view name;
  std::string_view advice;
};

/// Empty for a code that is no status.
constexpr StatusText text_of(kernel::Status status) {
  switch (status) {
    case kernel::not_computed:
      return {"not_computed", "the row has not been solved"};
    case kernel::ok:
      return {"ok", ""};
    case kernel::not_finite:
      return {
          "not_finite",
          "a value overflowed or is undefined; look for a division by zero, the log or root of a "
          "negative number, or a fixed step that is too long"};
    case kernel::step_limit:
      return {"step_limit",
              "it took max_steps steps; the equations may be stiff there: try method = \"auto\", "
              "or raise max_steps"};
    case kernel::step_too_small:
      return {"step_too_small",
              "the steps shrank to nothing, as they do where the solution is singular"};
    case kernel::negative:
      return {"negative",
              "a `nonnegative` state fell below zero; if a flow goes on when the state is empty, "
              "stop it at zero, as in if(S > 0, rate, 0). Fixed steps can also be too long"};
    case kernel::no_series:
      return {
          "no_series",
          "the solution has no Taylor series there, as for x^1.5 at x = 0; try method = \"auto\""};
    case kernel::chattering:
      return {"chattering",
              "a switch or an event went back and forth with no time between; give it two "
              "thresholds, or smooth it"};
    case kernel::underflow:
      return {"underflow",
              "a state fell below 1e-150 (1e-30 in float32), where its digits are lost, and it "
              "grew again or the time of its trough was asked for; give it a small inflow, such as "
              "imported cases, or solve for its logarithm"};
    case kernel::negative_rate:
      return {"negative_rate",
              "a flow's rate fell below zero, and events cannot happen so; write max(0, rate), and "
              "a flow the other way for what comes back"};
    case kernel::fractional:
      return {"fractional",
              "an initial count is no whole number from 0 to 2e15; round it with floor(x + 0.5), "
              "or draw it with `integer`"};
    case kernel::event_limit:
      return {"event_limit",
              "it took max_steps events; for large populations use method = \"euler_multinomial\" "
              "with a step, or raise max_steps"};
  }
  return {};
}

constexpr std::string_view status_name(kernel::Status status) { return text_of(status).name; }

/// For a code that was read from a file.
constexpr StatusText status_text(std::size_t code) {
  const StatusText text = text_of(static_cast<kernel::Status>(code));
  return text.name.empty() ? StatusText{"unknown", ""} : text;
}

/// What solved a row under `auto`.
constexpr std::string_view row_method_name(kernel::RowMethod method) {
  switch (method) {
    case kernel::by_none:
      return "none";
    case kernel::by_msdtm:
      return "msdtm";
    case kernel::by_dopri5:
      return "dopri5";
    case kernel::by_rosenbrock:
      return "rosenbrock";
  }
  return "";
}

}  // namespace episweep
