// Other programs, shared libraries and the environment.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "host/support/text.hpp"

namespace episweep {

/// An empty variable counts as unset.
std::optional<std::string> environment(const char* name);

/// A name with a slash is taken as it is; any other is looked up on PATH.
std::optional<std::filesystem::path> find_program(const std::string& name);

struct ProgramResult {
  int status;          // 128 + the signal, if one ended it
  std::string output;  // stdout and stderr together
};

/// Runs a program to its end, without a shell. A request to stop (see stop.hpp) ends it early, and
/// throws Interrupted.
ProgramResult run_program(const Names& arguments, const std::filesystem::path& input = "/dev/null");

/// A shared library that stays loaded until the program ends.
class SharedLibrary {
 public:
  /// Tries each name in turn. If none loads, `failure` gets the loader's words for the first.
  static std::optional<SharedLibrary> load(const Names& names, std::string& failure);

  /// Null if the library lacks it.
  template <class Function>
  [[nodiscard]] Function* find(const char* symbol) const {
    return reinterpret_cast<Function*>(address(symbol));
  }

 private:
  explicit SharedLibrary(void* handle) : handle_(handle) {}
  [[nodiscard]] void* address(const char* symbol) const;

  void* handle_;
};

}  // namespace episweep
