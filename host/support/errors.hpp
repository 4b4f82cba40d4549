// The three ways in which a command can fail, each with its exit status.
#pragma once

#include <stdexcept>
#include <string>

namespace episweep {

/// Exit status 1: the machine let us down (no compiler, a full disk, a device error).
struct EnvironmentError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Exit status 2: the user's files or flags are at fault.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Exit status 3: stopped on request, with the finished work kept.
struct Interrupted : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// "ACTION: REASON", with the reason that errno holds.
[[noreturn]] void throw_system_error(const std::string& action);

}  // namespace episweep
