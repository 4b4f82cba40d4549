// Other programs, and the environment.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "host/support/context.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// An empty variable counts as unset.
std::optional<std::string> environment(const char* name);

/// A name with a slash is taken as it is; any other is looked up on PATH.
std::optional<std::filesystem::path> find_program(const std::string& name);

/// The folder of the program, or of the Python module that holds this code.
std::filesystem::path own_folder();

struct ProgramResult {
  int status;          // 128 + the signal, if one ended it
  std::string output;  // stdout and stderr together
};

/// Runs a program to its end, without a shell. A request to stop ends it early, and throws
/// Interrupted.
ProgramResult run_program(const Names& arguments, const Context& context,
                          bool (*is_withheld)(std::string_view variable) = nullptr);

}  // namespace episweep
