// The names of the rows' status codes, and what each asks of the user.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace episweep {

struct StatusText {
  std::string_view name;
  std::string_view advice;
};

/// In the order of kernel::Status.
constexpr std::array<StatusText, 9> status_texts{{
    {"not_computed", "the row has not been solved"},
    {"ok", ""},
    {"not_finite",
     "a value overflowed or is undefined; look for a division by zero, the log or root of a "
     "negative number, or a fixed step that is too long"},
    {"step_limit",
     "it took max_steps steps; the equations may be stiff there: try method = \"auto\", or raise "
     "max_steps"},
    {"step_too_small", "the steps shrank to nothing, as they do where the solution is singular"},
    {"negative",
     "a `nonnegative` state fell below zero; if a flow goes on when the state is empty, stop it at "
     "zero, as in if(S > 0, rate, 0). Fixed steps can also be too long"},
    {"no_series",
     "the solution has no Taylor series there, as for x^1.5 at x = 0; try method = \"auto\""},
    {"chattering",
     "a switch or an event went back and forth with no time between; give it two thresholds, or "
     "smooth it"},
    {"underflow",
     "a state fell below 1e-150 (1e-30 in float32), where its digits are lost, and it grew again "
     "or the time of its trough was asked for; give it a small inflow, such as imported cases, or "
     "solve for its logarithm"},
}};

/// What solved a row under `auto`, in the order of kernel::RowMethod.
constexpr std::array<const char*, 4> row_methods{"none", "msdtm", "dopri5", "rosenbrock"};

constexpr StatusText status_text(std::size_t code) {
  return code < status_texts.size() ? status_texts.at(code) : StatusText{"unknown", ""};
}

}  // namespace episweep
